import { create } from 'zustand';

export const PAGE_LABELS = { studio: 'Studio', train: 'Train', bench: 'Benchmark' };
export type PageId = keyof typeof PAGE_LABELS;

export const usePage = create<PageId>(() => 'studio');

export function showPage(page: PageId): void {
  usePage.setState(page, true);
}
