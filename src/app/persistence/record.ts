import { z } from 'zod';
import { InputError, messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { checkJsonLimits } from '../../base/json';
import { checked } from '../../base/schema';
import { dataOptionsSchema, type DataOptions } from '../../data/options';
import type { Report } from '../../engine/results';
import { parseRecipe } from '../../recipe/parse';
import type { Recipe } from '../../recipe/recipe';
import { exactJson, parseReport } from '../../report/stored';
import { parseSweep, type Sweep } from '../../studies/sweep/file';
import type { Origin } from '../state/origin';

const KIND = 'tightbit-project';
const PROJECT_VERSION = 1;

export const PARTS = ['model', 'calibration', 'evaluation'] as const;
export type Part = (typeof PARTS)[number];
export type Files = Record<Part, SourceFile[]>;

/** All that is kept of a project but the content of its files. */
export interface ProjectRecord {
  name: string;
  /** Milliseconds since 1970. */
  savedAt: number;
  origin: Origin | null;
  files: Record<Part, string[]>;
  options: Partial<DataOptions>;
  /** Null when it could not be read. */
  recipe: Recipe | null;
  reports: Report[];
  pins: Recipe[];
  sweep: Sweep | null;
}

/** `losses` says which parts were damaged and left out. */
export interface Salvaged {
  record: ProjectRecord;
  losses: string[];
}

const names = z.array(z.string());
const frameSchema = z.object({
  name: z.string(),
  savedAt: z.number().min(0).max(8e15),
  origin: z
    .union([z.strictObject({ demo: z.string() }), z.strictObject({ model: z.string(), hub: z.string().optional() })])
    .nullable(),
  files: z.object({ model: names, calibration: names, evaluation: names }),
  options: z.record(z.string(), z.unknown()),
  recipe: z.unknown(),
  reports: z.array(z.unknown()),
  pins: z.array(z.unknown()),
  sweep: z.unknown(),
});

export function recordJson(record: ProjectRecord): string {
  return exactJson({ kind: KIND, version: PROJECT_VERSION, ...record });
}

/** The outer fields, with the results still unread. */
export function parseFrame(text: unknown, source: string): z.output<typeof frameSchema> {
  checkJsonLimits(String(text), source);
  let value: unknown;
  try {
    value = JSON.parse(String(text));
  } catch {
    throw new InputError(`${source}: the project’s record is damaged`);
  }
  const head = z.object({ kind: z.literal(KIND), version: z.number() }).safeParse(value).data;
  if (!head) throw new InputError(`${source}: not a Tightbit project`);
  if (head.version !== PROJECT_VERSION) {
    throw new InputError(`${source}: a project of version ${head.version}; this page reads version ${PROJECT_VERSION}`);
  }
  return checked(frameSchema, value, source);
}

/** Each part is read on its own, so that a damaged one costs only itself. */
export function parseRecord(text: unknown, source: string): Salvaged {
  const frame = parseFrame(text, source);
  const losses: string[] = [];
  function salvage<T>(values: unknown[], what: string, parse: (value: unknown, source: string) => T): T[] {
    return values.flatMap((value) => {
      try {
        return [parse(value, what)];
      } catch (error) {
        losses.push(messageOf(error));
        return [];
      }
    });
  }
  const [options = {}] = salvage([frame.options], 'the data options', (value, what) => {
    checked(dataOptionsSchema, value, what);
    return value as Partial<DataOptions>;
  });
  const record: ProjectRecord = {
    ...frame,
    options,
    recipe: salvage([frame.recipe], 'the recipe', parseRecipe).at(0) ?? null,
    reports: salvage(frame.reports, 'a measured run', parseReport),
    pins: salvage(frame.pins, 'a pin', parseRecipe),
    sweep: salvage(frame.sweep === null ? [] : [frame.sweep], 'the sweep', parseSweep).at(0) ?? null,
  };
  return { record, losses };
}
