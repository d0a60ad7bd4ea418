import type { Format } from '../format';
import { nbitsModel } from './model';
import { nbitsNotes } from './notes';
import { guardedTile, nbitsReason } from './refusals';

export const nbits: Format = {
  holdsGraphs: true,
  refusal: ({ plan }) => nbitsReason([...plan.layers.values()]),
  write: ({ model, plan, layers, metadata, isLanguageModel }) => ({
    proto: nbitsModel(model, layers, metadata, guardedTile(plan.recipe)),
    notes: nbitsNotes(model, layers, isLanguageModel),
  }),
};
