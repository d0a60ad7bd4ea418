import type { SourceFile } from '../base/files';

const QUOTED_CHARACTERS = 40;
const LISTED_ITEMS = 8;

export function shapeText(dims: readonly (number | string | null)[]): string {
  return `[${dims.map((dim) => dim ?? '?').join(', ')}]`;
}

/** A value from a file, short and on one line. */
export function quoted(value: string): string {
  return JSON.stringify(value.length > QUOTED_CHARACTERS ? `${value.slice(0, QUOTED_CHARACTERS)}…` : value);
}

export function listed(items: readonly string[]): string {
  const rest = items.length - LISTED_ITEMS;
  return items.slice(0, LISTED_ITEMS).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function nameOfSet(files: readonly SourceFile[]): string {
  return files[0].name + (files.length > 1 ? ` and ${counted(files.length - 1, 'more file')}` : '');
}
