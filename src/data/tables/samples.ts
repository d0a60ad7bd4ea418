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
import { labelling } from '../labels';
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
  const {
    of: answersOf,
    notes,
    names,
  } = labelling(
    read.flat().flatMap(({ labels }) => labels ?? []),
    model,
    nameOfSet(sets.flat()),
  );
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
      ...(labels.length === count ? answersOf(labels) : { labels: null }),
      notes: [...tables.flatMap((table) => table.notes), ...notes],
    };
  });
  return { parts, guessed: read[0][0].guessed, classes: names };
}
