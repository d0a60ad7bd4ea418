// The key-value cache of a decoder, as exporters name it.

import type { Model } from './types';

const PRESENT = /^present([_.]|$)/;

export function isCacheOutput(name: string): boolean {
  return PRESENT.test(name);
}

/** For each input of the cache, the output that is fed to it in the next step. Empty unless all of them have one. */
export function cacheLinks({ inputs, outputs }: Model): Map<string, string> {
  const placeOf = (name: string): string => name.replace(/^(past|present)(_key_values)?/, '');
  const presents = new Map(outputs.filter(({ name }) => isCacheOutput(name)).map(({ name }) => [placeOf(name), name]));
  const pasts = inputs.filter(({ name }) => /^past([_.]|$)/.test(name));
  const links = pasts.flatMap(({ name }) =>
    presents.has(placeOf(name)) ? [[name, presents.get(placeOf(name)) as string] as const] : [],
  );
  return new Map(links.length === pasts.length ? links : []);
}
