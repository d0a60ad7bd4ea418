import { plural } from '../base/wording';

/** Stands where there is no value. */
export const NONE = '–';

/** By digits. Making one takes far longer than using it. */
const formats: Intl.NumberFormat[] = [];

export function fixed(value: number, digits: number): string {
  if (Number.isNaN(value)) return NONE;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: 'negative' } as const;
  return (formats[digits] ??= new Intl.NumberFormat('en-US', options)).format(value).replace('-', '−');
}

export function signed(value: number, digits: number): string {
  return (value > 0 ? '+' : '') + fixed(value, digits);
}

export function significant(value: number, digits: number): string {
  if (!Number.isFinite(value)) return fixed(value, 0);
  if (Math.abs(value) >= 1e6) return value.toExponential(digits - 1);
  return fixed(value, Math.max(0, digits - 1 - Math.floor(Math.log10(Math.abs(value) || 1))));
}

export function counted(count: number, noun: string): string {
  return `${fixed(count, 0)} ${plural(count, noun)}`;
}

export function byteSize(bytes: number): string {
  if (bytes < 1000) return `${fixed(bytes, 0)} B`;
  const power = Math.min(3, Math.floor(Math.log10(bytes) / 3));
  return `${significant(bytes / 1000 ** power, 3)} ${['kB', 'MB', 'GB'][power - 1]}`;
}

export function duration(seconds: number): string {
  return seconds < 90 ? `${Math.ceil(seconds)} s` : `${Math.round(seconds / 60)} min`;
}

/** A ratio of powers in dB. An exact zero is minus infinity. */
export function decibels(ratio: number): number {
  return 10 * Math.log10(ratio);
}

/** The engine's messages give each option's flag too, for the command line. */
export function withoutFlags(text: string): string {
  return text.replace(/ \(--[a-z-]+\)/g, '');
}

export function sentence(text: string): string {
  return text.charAt(0).toUpperCase() + withoutFlags(text.slice(1)) + (text.endsWith('.') ? '' : '.');
}
