import type { Format } from '../format';
import { firstReason } from '../rules';
import { finnNotes } from './finn';
import { qonnxModel } from './model';
import { QONNX_RULES } from './refusals';

export const qonnx: Format = {
  refusal: ({ plan }) => firstReason([...plan.layers.values()], QONNX_RULES),
  write: ({ model, layers, metadata }) => ({
    proto: qonnxModel(model, layers, metadata),
    notes: finnNotes(model, layers),
  }),
};
