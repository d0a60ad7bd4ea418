import type { Format } from '../format';
import { qdqModel } from './model';

export const qdq: Format = {
  holdsGraphs: true,
  refusal: () => null,
  write: ({ model, layers, metadata }) => ({ proto: qdqModel(model, layers, metadata), notes: [] }),
};
