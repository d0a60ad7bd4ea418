import type { ExportFormat } from '../recipe/export-formats';
import { capsNorm } from '../recipe/plan';
import { c } from './c/format';
import { compressed } from './compressed/format';
import type { Format, Planned } from './format';
import { hls4ml } from './hls4ml/format';
import { integer } from './integer/format';
import { nbits } from './nbits/format';
import { npz } from './npz/format';
import { qdq } from './qdq/format';
import { qonnx } from './qonnx/format';

export const WRITERS: Record<ExportFormat, Format> = {
  qdq,
  integer,
  nbits,
  qonnx,
  hls4ml,
  c,
  'compressed-tensors': compressed,
  npz,
};

/** Why `format` cannot hold what the recipe makes of the model, and what to change; null when it can. */
export async function refusalOf(format: ExportFormat, planned: Planned): Promise<string | null> {
  const { layers, recipe } = planned.plan;
  const cannotHold = 'needs a graph that finds a scale for each token, which only qdq and nbits files hold';
  if (!WRITERS[format].holdsGraphs) {
    if ([...layers.values()].some((each) => capsNorm(each.recipe)))
      return `the norm bound ${cannotHold}; choose the box bound`;
    if (recipe.include.includes('attention')) return `quantized attention ${cannotHold}; do not include it`;
  }
  return WRITERS[format].refusal(planned);
}
