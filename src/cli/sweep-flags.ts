import { InvalidArgumentError, Option, type Command } from 'commander';
import { INTEGER_BITS } from '../numerics/formats';
import type { RecipeField } from '../recipe/fields';
import type { Sweep } from '../studies/sweep/file';
import { FURTHER_FIELDS, type FurtherField, type SweepGrid } from '../studies/sweep/grid';
import { parseField, recipeOption } from './recipe-flags';

const LONGEST_RANGE = 64;

/** The items of a list such as `3..5,8`, with its ranges written out. */
export function listItems(text: string): string[] {
  const items = text.split(',').flatMap((item) => {
    const range = /^(\d+)\.\.(\d+)$/.exec(item.trim());
    if (/^\d+[-–:]\d+$/.test(item.trim())) throw new InvalidArgumentError('Write a range as 13..16.');
    if (!range) return item.trim();
    const [from, length] = [Number(range[1]), Number(range[2]) - Number(range[1]) + 1];
    if (length < 1 || length > LONGEST_RANGE) {
      throw new InvalidArgumentError(`A range runs upwards, over ${LONGEST_RANGE} values at most.`);
    }
    return Array.from({ length }, (_, i) => String(from + i));
  });
  return [...new Set(items)];
}

function parseBits(text: string): number[] {
  const bits = listItems(text).map(Number);
  if (bits.every((each) => INTEGER_BITS.some((allowed) => allowed === each))) return bits;
  throw new InvalidArgumentError(`Choose from ${INTEGER_BITS[0]} to ${INTEGER_BITS.at(-1)}, as in 3..6 or 4,8.`);
}

export function parseCount(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number from 1 up.');
}

export function parseShard(text: string): Sweep['shard'] | 'slurm' {
  if (text === 'slurm') return text;
  const [index, count] = /^(\d{1,9})\/(\d{1,9})$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count) return { index, count };
  throw new InvalidArgumentError('Write i/n, with i from 1 to n, or slurm.');
}

export function gridOptions(): Option[] {
  const list = (field: RecipeField, help: string): Option =>
    new Option(`--${field} <list>`, help).argParser((text) => listItems(text).map((item) => parseField(item, field)));
  return [
    list('method', 'solvers, such as gptq,fit'),
    list('constraint', 'constraints, such as axe,ep-init,naive'),
    new Option('--weight-bits <list>', 'M, such as 3..8').argParser(parseBits).conflicts('weights'),
    new Option('--activation-bits <list>', 'N, such as 4,6,8').argParser(parseBits).conflicts('activations'),
    list('weights', 'weight formats, in place of --weight-bits'),
    list('activations', 'activation formats, in place of --activation-bits'),
    list('accumulator', 'P, such as 13..20; none is unconstrained'),
    list('tile', 'T, such as 64,128,none'),
  ];
}

/** The flag of a further field, which takes a list. */
export function furtherOption(field: FurtherField): Option {
  const option = recipeOption(field);
  if (!option.required) return option;
  const itemsOf = (text: string): string[] => (field === 'sparsity' ? [...new Set(text.split(','))] : listItems(text));
  return option.argParser((text) => {
    const values = itemsOf(text).map((item) => parseField(item, field));
    return { value: values[0], values };
  });
}

/** The further fields that were given several values. With one, a field is part of the base recipe. */
export function furtherAxes(command: Command): Partial<SweepGrid> {
  const given = command.opts<Partial<Record<FurtherField, { values?: unknown[] }>>>();
  return Object.fromEntries(
    FURTHER_FIELDS.map((field) => [field, given[field]?.values?.at(1) === undefined ? undefined : given[field].values]),
  );
}
