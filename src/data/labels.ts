// From the labels that files spell out to the model's classes, or to numbers.

import { groupBy } from '../base/collections';
import { InputError } from '../base/errors';
import { floatTensor } from '../base/tensor';
import { listed } from '../base/wording';
import type { Model } from '../model/types';
import { classCount } from './images/geometry';
import { plainCount, quoted } from './messages';
import type { Samples } from './types';

export const LABEL_NAME = /^(labels?|class(es)?|targets?|category)$/i;

export interface Labelling {
  /** The answers for some of the labels that it was made from. */
  of(labels: string[]): Pick<Samples, 'labels' | 'targets'>;
  notes: string[];
  /** By index, where the labels are names that the model does not know. */
  names?: string[];
}

/** Spellings that differ only in case, spaces and underscores come out alike. */
function folded(label: string): string {
  return label
    .normalize()
    .toLowerCase()
    .replace(/[\s_]+/g, ' ')
    .trim();
}

/** The model's own class for each name, if it has one for all. A class may have several names, set off by commas. */
export function namedClasses(names: string[], classes: string[] = []): Map<string, number> | null {
  const find = (name: string): number => {
    const exact = classes.indexOf(name);
    if (exact >= 0) return exact;
    const whole = classes.findIndex((known) => folded(known) === folded(name));
    return whole >= 0
      ? whole
      : classes.findIndex((known) => known.split(',').some((part) => folded(part) === folded(name)));
  };
  const found = new Map(names.map((name) => [name, find(name)]));
  return [...found.values()].includes(-1) ? null : found;
}

/** Names are numbered in sorted order over all the files, so that a class has one number everywhere. */
function sortedClasses(
  all: string[],
  count: number | null,
  source: string,
): { classes: Map<string, number>; notes: string[] } {
  const uses = new Map<string, number>();
  for (const label of all) uses.set(label, (uses.get(label) ?? 0) + 1);
  const commonest = [...uses.keys()].sort((a, b) => (uses.get(b) ?? 0) - (uses.get(a) ?? 0));
  // Letters of two cases can be two classes, where the model has room for both.
  const areLetters = commonest.every(({ length }) => length === 1) && uses.size <= (count ?? Infinity);
  const groups = groupBy(commonest, (label) => (areLetters ? label : folded(label)));
  if (count !== null && groups.length > count) {
    const rarest = groups
      .slice(count)
      .map(([label]) => `${quoted(label)} (${plainCount(uses.get(label) ?? 0, 'row')})`);
    throw new InputError(
      `${source}: has ${groups.length} different labels, but the model has ${count} classes; the rarest: ${listed(rarest, 4)}`,
    );
  }
  const sorted = groups.toSorted(([a], [b]) => (a < b ? -1 : 1));
  const merged = sorted.flatMap(([usual, ...others]) =>
    others.map((other) => `${quoted(other)} counts as ${quoted(usual)}`),
  );
  return {
    classes: new Map(sorted.flatMap((spellings, index) => spellings.map((label) => [label, index] as const))),
    notes: [
      `Classes are numbered in sorted order: ${listed(sorted.map(([label], index) => `${index} = ${quoted(label)}`))}.`,
      ...(merged.length > 0 ? [`Among the labels, ${listed(merged)}.`] : []),
    ],
  };
}

/** `all` are the labels of every set. Numbers are spelled as JavaScript spells them. */
export function labelling(all: string[], model: Model, source: string): Labelling {
  const distinct = [...new Set(all)];
  const byClass = (classOf: (label: string) => number, notes: string[]): Labelling => ({
    of: (labels) => ({ labels: Int32Array.from(labels, (label) => classOf(label)) }),
    notes,
  });
  if (distinct.every((label) => /^\d{1,9}$/.test(label))) return byClass(Number, []);
  if (distinct.every((label) => Number.isFinite(Number(label)))) {
    return {
      of: (labels) => ({ labels: null, targets: floatTensor(Float32Array.from(labels, Number), [labels.length]) }),
      notes: [],
    };
  }
  const named = namedClasses(distinct, model.classes);
  const words = all.filter((label) => !Number.isFinite(Number(label)));
  if (!named && words.length < all.length / 2) {
    throw new InputError(
      `${source}: the label ${quoted(words[0])} stands among numbers; labels must be all numbers or all names`,
    );
  }
  const { classes, notes } = named
    ? { classes: named, notes: ['The labels are the names of the model’s classes.'] }
    : sortedClasses(all, classCount(model), source);
  if (!named && model.classes)
    notes.push(`They are not the model’s own names, which are ${listed(model.classes.map(quoted), 4)}.`);
  const names = named ? undefined : groupBy([...classes], ([, index]) => index).map(([[usual]]) => usual);
  return { ...byClass((label) => classes.get(label) ?? 0, notes), names };
}
