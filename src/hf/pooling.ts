// How sentence-transformers makes one vector of a sentence's tokens.
import { z } from 'zod';
import { MissingFileError } from '../base/errors';
import type { SourceFile } from '../base/files';
import { readJson, readJsonObject } from '../base/json';
import { checked } from '../base/schema';
import { UnsupportedModel, Config } from './config';
import type { Modules } from './modules';

/** `mask` is [batch, sequence, 1], as floats. */
type Mode = (m: Modules, tokens: string, mask: string) => string;

const sum = (m: Modules, x: string): string => m.op('ReduceSum', [x, m.ints(1)], { keepdims: 0 });
const total: Mode = (m, tokens, weights) => sum(m, m.op('Mul', [tokens, weights]));
const count = (m: Modules, weights: string): string => m.op('Max', [sum(m, weights), m.float(1e-9)]);
const mean: Mode = (m, tokens, weights) => m.op('Div', [total(m, tokens, weights), count(m, weights)]);

/** In the order in which they are joined, each with its switch in files from before `pooling_mode`. */
const MODES = {
  cls: ['cls_token', (m, tokens) => m.firstToken(tokens)],
  max: [
    'max_tokens',
    (m, tokens, mask) => {
      const real = m.op('Where', [m.op('Greater', [mask, m.float(0)]), tokens, m.float(-1e9)]);
      return m.op('ReduceMax', [real, m.ints(1)], { keepdims: 0 });
    },
  ],
  mean: ['mean_tokens', mean],
  mean_sqrt_len_tokens: [
    'mean_sqrt_len_tokens',
    (m, tokens, mask) => m.op('Div', [total(m, tokens, mask), m.op('Sqrt', [count(m, mask)])]),
  ],
  weightedmean: [
    'weightedmean_tokens',
    (m, tokens, mask) => mean(m, tokens, m.op('Mul', [mask, m.op('CumSum', [mask, m.int(1)])])),
  ],
  lasttoken: [
    'lasttoken',
    (m, tokens, mask) => {
      const isLast = m.op('Less', [m.op('CumSum', [mask, m.int(1)], { reverse: 1 }), m.float(1.5)]);
      return total(m, tokens, m.op('Mul', [mask, m.toFloat(isLast)]));
    },
  ],
} satisfies Record<string, [string, Mode]>;

type ModeName = keyof typeof MODES;
const NAMES = Object.keys(MODES) as ModeName[];

export interface Pooling {
  modes: ModeName[];
  normalize: boolean;
}

export const MEAN_POOLING: Pooling = { modes: ['mean'], normalize: false };

export function pool(m: Modules, tokens: string, mask: string, { modes, normalize }: Pooling): string {
  const weights = m.unsqueeze(m.toFloat(mask), 2);
  const parts = modes.map((mode) => MODES[mode][1](m, tokens, weights));
  const pooled = parts.length > 1 ? m.op('Concat', parts, { axis: 1 }) : parts[0];
  if (!normalize) return pooled;
  return m.op('Div', [pooled, m.op('Max', [m.op('ReduceL2', [pooled, m.ints(1)]), m.float(1e-12)])]);
}

const modulesSchema = z.array(z.object({ path: z.string(), type: z.string() }));

/** The steps that `modules.json` lists, each with its class's own name. */
export async function readSteps(file: SourceFile): Promise<{ path: string; type: string }[]> {
  const steps = checked(modulesSchema, await readJson(file), file.name);
  return steps.map(({ path, type }) => ({ path, type: type.slice(type.lastIndexOf('.') + 1) }));
}

export function checkSteps(steps: { type: string }[], list: SourceFile): void {
  const odd = steps.find(({ type }) => !/^(Transformer|Pooling|Normalize)$/.test(type));
  if (odd) throw new UnsupportedModel(`${list.name}: the step ${JSON.stringify(odd.type)} is not supported`);
}

/** Null for a folder that sentence-transformers did not write. `find` takes a path inside the folder. */
export async function readPooling(find: (path: string) => SourceFile | undefined): Promise<Pooling | null> {
  const list = find('modules.json');
  if (!list) return null;
  const steps = await readSteps(list);
  checkSteps(steps, list);
  const step = steps.find(({ type }) => type === 'Pooling');
  if (!step) return null;
  const file = find(`${step.path}/config.json`);
  if (!file) throw new MissingFileError(`${list.name}: ${step.path}/config.json is missing; open the whole folder`);
  const config = new Config(file.name, await readJsonObject(file));
  const name = z.enum(NAMES);
  const switched = NAMES.filter((mode) => config.flag(`pooling_mode_${MODES[mode][0]}`, false));
  const modes = config.read(
    'pooling_mode',
    name.or(z.array(name).min(1)),
    `among ${NAMES.join(', ')}`,
    switched.length > 0 ? switched : 'mean',
  );
  return { modes: [modes].flat(), normalize: steps.some(({ type }) => type === 'Normalize') };
}
