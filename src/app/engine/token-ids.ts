// Arrays of token ids mean something only under the tokenizer that made them.
import { tokenInput, vocabularySize } from '../../data/vocabulary';
import type { Model } from '../../model/types';
import type { Selection } from './protocol';

async function tokenizerOf(model: Model): Promise<string | null> {
  const input = tokenInput(model);
  return input && ((await model.tokenizer?.definition.blob.text()) ?? `${vocabularySize(model, input)} tokens`);
}

/** The sets of `selection` that hold ids for the `earlier` model, if `next` would read them as other tokens. */
export async function foreignSets(
  selection: Selection,
  earlier: Model,
  next: Model,
): Promise<('calibration' | 'evaluation')[]> {
  const own = await tokenizerOf(earlier);
  if (own === null || own === (await tokenizerOf(next))) return [];
  return (['calibration', 'evaluation'] as const).filter((part) =>
    selection[part]?.some(({ name }) => /\.np[yz]$/i.test(name)),
  );
}
