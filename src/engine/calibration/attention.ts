// Balances queries against keys, as centring and smoothing do for a layer's input and its weights.
import type { Job } from '../../base/job';
import { sizeOf, type FloatTensor } from '../../base/tensor';
import { firstSamples } from '../../data/first-samples';
import { paddingOf, type Padding } from '../../data/padding';
import type { Dataset } from '../../data/types';
import { attentionProducts } from '../../model/attention';
import type { AttentionRounding, KeyBalance, Model } from '../../model/types';
import { bitsOf } from '../../numerics/formats';
import { graphOf } from '../../onnx/codec';
import type { Recipe } from '../../recipe/recipe';
import { smoothQuantScales } from '../../transforms/smoothing';
import { outputsOf } from '../executor/execute';
import type { Machine } from '../executor/feeders';
import { outputGraph, withGraph } from '../executor/graph';

/** The samples that are looked at hold about so many tokens, or so many pictures. */
const [TOKENS, PICTURES] = [1024, 4];

/** The mean and the mean square for each element of `dims`, over the samples and the real tokens. */
function moments(
  operands: FloatTensor[],
  paddings: (Padding | null)[],
  dims: number[],
  tokensLast: boolean,
): [Float32Array, Float32Array] {
  const [sums, squares, counts] = [0, 1, 2].map(() => new Float64Array(sizeOf(dims)));
  const width = dims[dims.length - 1];
  operands.forEach(({ data, dims: own }, b) => {
    const tokens = own.at(tokensLast ? -1 : -2) as number;
    const [heads, padding] = [sizeOf(own.slice(1, -2)), paddings[b]];
    const isReal = padding?.length === tokens && padding.rows === own[0] ? padding.isReal : null;
    for (let at = 0; at < data.length; at++) {
      const matrix = Math.floor(at / (tokens * width));
      const [token, channel] = tokensLast
        ? [at % tokens, Math.floor(at / tokens) % width]
        : [Math.floor(at / width) % tokens, at % width];
      if (isReal && !isReal[Math.floor(matrix / heads) * tokens + token]) continue;
      // Heads that share their keys lie side by side.
      const slot = Math.floor(((matrix % heads) * sums.length) / width / heads) * width + channel;
      sums[slot] += data[at];
      squares[slot] += data[at] ** 2;
      counts[slot]++;
    }
  });
  return [sums, squares].map((totals) => Float32Array.from(totals, (total, slot) => total / (counts[slot] || 1))) as [
    Float32Array,
    Float32Array,
  ];
}

function balanceOf(
  queries: FloatTensor[],
  keys: FloatTensor[],
  paddings: (Padding | null)[],
  mayShift: boolean,
): KeyBalance | null {
  const [q, k] = [queries[0].dims, keys[0].dims];
  const isFixed = keys.every(({ dims }) => dims.slice(1, -1).join() === k.slice(1, -1).join());
  if (q.length !== k.length || k.length < 2 || !isFixed) return null;
  const dims = k.slice(Math.min(1, k.length - 2), -1);
  if (sizeOf(q.slice(1, -2)) < sizeOf(dims.slice(0, -1))) return null;
  const [[, powers], [means, squares]] = [moments(queries, paddings, dims, false), moments(keys, paddings, dims, true)];
  const spreads = squares.map((square, j) =>
    Math.sqrt(Math.max(1e-6 * square, square - Number(mayShift) * means[j] ** 2)),
  );
  return { dims, centres: mayShift ? means : null, scales: smoothQuantScales(powers.map(Math.sqrt), spreads, 0.5) };
}

/** From the float model, on the first calibration samples. */
export async function attentionRounding(
  model: Model,
  recipe: Recipe,
  calibration: Dataset,
  machine: Machine,
  job: Job,
): Promise<AttentionRounding> {
  const graph = graphOf(model.proto);
  const products = attentionProducts(graph).filter(({ kind }) => kind === 'scores');
  const rounding = {
    bits: bitsOf(recipe.activations),
    limit: 2 ** ((recipe.accumulator ?? 32) - 1) - 1,
    balances: new Map<string, KeyBalance>(),
  };
  if (products.length === 0) return rounding;

  const [{ inputs, count }] = calibration.batches;
  const [{ type, dims }] = Object.values(inputs);
  const { batches } = firstSamples(
    calibration,
    type.startsWith('float') ? PICTURES : Math.ceil((TOKENS * count) / sizeOf(dims)),
    model,
  );
  const outputs = [...new Set(products.flatMap(({ node }) => node.input))];
  const answers = await withGraph(outputGraph(model, machine, { outputs }), (staged) =>
    outputsOf(
      staged,
      batches.map((batch) => batch.inputs),
      job,
    ),
  );
  for (const { node } of products) {
    const [queries, keys] = node.input.map((name) => answers.map((answer) => answer[name] as FloatTensor));
    const balance = balanceOf(
      queries,
      keys,
      batches.map((batch) => paddingOf(batch)),
      true,
    );
    if (balance) rounding.balances.set(node.name, balance);
  }
  return rounding;
}
