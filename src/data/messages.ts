import type { SourceFile } from '../base/files';
import { plural } from '../base/wording';

const QUOTED_CHARACTERS = 40;

export function shapeText(dims: readonly (number | string | null)[] | null): string {
  return `[${(dims ?? []).map((dim) => dim ?? '?').join(', ')}]`;
}

/** A value from a file, short and on one line. */
export function quoted(value: string): string {
  return JSON.stringify(value.length > QUOTED_CHARACTERS ? `${value.slice(0, QUOTED_CHARACTERS)}…` : value);
}

/** Without the thousands separators of the page's figures. */
export function plainCount(count: number, noun: string): string {
  return `${count} ${plural(count, noun)}`;
}

export function nameOfSet(files: readonly SourceFile[]): string {
  return files[0].name + (files.length > 1 ? ` and ${plainCount(files.length - 1, 'more file')}` : '');
}
