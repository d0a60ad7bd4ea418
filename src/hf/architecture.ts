import { z } from 'zod';
import type { Model } from '../model/types';
import type { Checkpoint } from './checkpoint';
import type { Config } from './config';
import type { Modules } from './modules';
import type { Pooling } from './pooling';
/** A graph that still lacks its weights' values, with what else its configuration says. */
export type Built = { modules: Modules } & Pick<Model, 'contextLength' | 'notes'>;

export interface Architecture {
  kind: 'decoder' | 'encoder' | 'vision';
  /** What the names of the base model's tensors start with. */
  prefix: string;
  /** Its folders name code of their own in `auto_map`, which transformers does without. */
  shipsCode?: boolean;
  /** The ends of the class names that it builds, such as `ForCausalLM`. */
  heads: string[];
  build(checkpoint: Checkpoint, config: Config, pooling: Pooling | null): Built;
}

/** Adds the outputs to a body. What it returns is a note for the user. */
export type Head<Parts, Body> = (
  modules: Parts,
  body: Body,
  config: Config,
  pooling: Pooling | null,
) => string | undefined;

/** The end of the configuration's class name. Without one it is a base model. */
export function headName(config: Config): string {
  const [name = 'Model'] = config.read('architectures', z.array(z.string()), 'a list of names', []);
  return /For[A-Z]\w*$|(LMHead|DoubleHeads)?Model$/.exec(name)?.[0] ?? name;
}

/** An architecture from its three parts: the modules, a body made of them, and the heads that fit on that body. */
export function architecture<Parts extends Modules, Body extends { width: number; context?: number }>(parts: {
  kind: Architecture['kind'];
  prefix: string;
  modules: new (checkpoint: Checkpoint, prefix: string) => Parts;
  body: (modules: Parts, config: Config) => Body;
  heads: Record<string, Head<Parts, Body>>;
}): Architecture {
  const { kind, prefix, heads } = parts;
  return {
    kind,
    prefix,
    heads: Object.keys(heads),
    build(checkpoint, config, pooling) {
      const modules = new parts.modules(checkpoint, prefix);
      const body = parts.body(modules, config);
      const note = heads[headName(config)](modules, body, config, pooling);
      return { modules, contextLength: body.context, notes: note ? [note] : [] };
    },
  };
}

/** The layer that gives `logits`: one for each class, behind the axes `leading`. */
export function classify(m: Modules, name: string, x: string, width: number, leading = ['batch']): undefined {
  const classes = m.weights.find(`${name}.weight`)?.dims[0] ?? 1;
  m.output('logits', m.linear(name, x, width, classes), [...leading, classes]);
}
