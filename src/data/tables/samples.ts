import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { yieldOrCancel, type Job } from '../../base/job';
import { sizeOf } from '../../base/tensor';
import { listed } from '../../base/wording';
import type { Model } from '../../model/types';
import type { ValueSpec } from '../../onnx/types';
import { joinRows } from '../arrays';
import type { Fit } from '../dataset';
import { mainInputs } from '../fill';
import { nameOfSet, quoted } from '../messages';
import type { DataOptions } from '../options';
import type { Parts, Samples } from '../types';
import { readTable, type Expected, type Table } from './table';

/** One sample's shape, if all of it is fixed. */
function fixedShape(spec: ValueSpec | undefined): number[] | null {
  const dims = spec?.dims?.slice(1);
  return dims?.every((dim) => typeof dim === 'number') ? dims : null;
}

function expectedOf(model: Model, input: ValueSpec, isImage: boolean, options: DataOptions): Expected {
  const shape = fixedShape(input);
  const scores = sizeOf(fixedShape(model.outputs[0]) ?? []);
  const isPicture = (pixels: number): boolean =>
    Number.isInteger(Math.sqrt(pixels)) || (options.imageSize !== null && pixels === sizeOf(options.imageSize));
  return {
    fits: (values) =>
      (shape ? values === sizeOf(shape) : !isImage) || (isImage && (isPicture(values) || isPicture(values / 3))),
    classes: scores > 1 ? scores : null,
  };
}

/** Names are numbered in sorted order over all the files, so that a class has one number everywhere. */
function numberLabels(all: string[]): { classOf: ((label: string) => number) | null; notes: string[] } {
  const distinct = [...new Set(all)].sort();
  if (distinct.every((label) => /^\d{1,9}$/.test(label))) return { classOf: Number, notes: [] };
  if (distinct.every((label) => Number.isFinite(Number(label)))) {
    return { classOf: null, notes: ['The labels are not whole numbers from 0, so they are not used as classes.'] };
  }
  const classes = new Map(distinct.map((label, i) => [label, i]));
  const list = listed(distinct.map((label, i) => `${i} = ${quoted(label)}`));
  return { classOf: (label) => classes.get(label) ?? 0, notes: [`Classes are numbered in sorted order: ${list}.`] };
}

/** Columns feed the model by position, so tables that order the same names differently cannot both be right. */
function checkOrder(tables: Table[]): void {
  const [first, ...others] = tables.filter(({ columns }) => columns);
  for (const { name, columns } of others) {
    const usual = first.columns ?? [];
    const known = new Set(usual);
    const moved = columns?.find((column, i) => column !== usual[i] && known.has(column));
    if (moved !== undefined) {
      throw new InputError(`${name}: column ${quoted(moved)} is not where ${first.name} has it; give both one order`);
    }
  }
}

/** All the rows of each set of files. Rows for an image input stay flat. */
export async function readTableSamples(
  sets: SourceFile[][],
  model: Model,
  how: { fit: Fit; isImage: boolean; options: DataOptions },
  job: Job,
): Promise<Parts> {
  const [input, ...others] = mainInputs(model);
  if (others.length > 0) {
    const names = listed([input, ...others].map(({ name }) => quoted(name)));
    throw new InputError(`${sets[0][0].name}: a table feeds one input, but the model has ${names}; use a .npz file`);
  }
  const expected = expectedOf(model, input, how.isImage, how.options);
  const read: Table[][] = sets.map(() => []);
  for (const [i, files] of sets.entries()) {
    for (const file of files) {
      await yieldOrCancel(job);
      read[i].push(await readTable(file, expected, how.options));
    }
  }
  checkOrder(read.flat());
  const { classOf, notes } = numberLabels(read.flat().flatMap(({ labels }) => labels ?? []));
  const shape = how.isImage ? null : fixedShape(input);
  const parts = read.map((tables, i): Samples => {
    const name = nameOfSet(sets[i]);
    const rows = joinRows(
      tables.map(({ values }) => values),
      `${name}: the table`,
    );
    const [count, width] = rows.dims;
    const dims = shape && sizeOf(shape) === width ? [count, ...shape] : rows.dims;
    const labels = tables.flatMap((table) => table.labels ?? []);
    return {
      name,
      count,
      inputs: { [input.name]: how.fit({ ...rows, dims }, input, `${name}: the table`) },
      labels: classOf && labels.length === count ? Int32Array.from(labels, (label) => classOf(label)) : null,
      notes: [...tables.flatMap((table) => table.notes), ...notes],
    };
  });
  return { parts, guessed: read[0][0].guessed };
}
