import { hasOwnConstraint } from '../methods/catalog';
import { parseSparsity } from '../methods/sparsity';
import { formatOf, integerFormat, type FormatName } from '../numerics/formats';
import { gridOf } from '../numerics/grid';
import { fieldWords } from './fields';
import { weightGroupSize } from './layout';
import type { Recipe } from './recipe';
import { TARGETS, offTarget } from './targets';

/** Each gives the reason why a recipe makes no sense, or false. */
type Rule = (recipe: Recipe) => string | false;

const accumulatorRules: Rule = (recipe) => {
  const { accumulator, activations, weights, tile, method, constraint } = recipe;
  if (accumulator === null) return false;
  if (!integerFormat(activations)) {
    return 'an integer accumulator needs integer activations; choose some, or leave the accumulator unconstrained';
  }
  if (!formatOf(weights)?.integer) {
    return `an integer accumulator needs integer weights, and ${weights} is not; or leave the accumulator unconstrained`;
  }
  const group = weightGroupSize(recipe);
  if (group !== null && (tile === null || group % tile !== 0)) {
    return `the weight scale changes every ${group} inputs, inside a tile; choose a tile size that divides ${group}`;
  }
  return (
    hasOwnConstraint(method) &&
    constraint === 'ep-init' &&
    `${method === 'fit' ? 'budget fit' : 'A2Q+'} keeps to the accumulator by itself; EP-init goes with the other methods`
  );
};

const dynamicRules: Rule = ({ accumulatorStart, activations, activationScale, bound, include, auto, allowDynamic }) => {
  const attention = include.includes('attention');
  const needy = bound === 'norm' ? 'the norm bound' : attention && 'attention';
  if (needy && auto && !allowDynamic) return `${needy} needs a scale for each token at run time, which is not allowed`;
  if (attention && !integerFormat(activations)) return 'attention is quantized to integers; choose integer activations';
  return (
    accumulatorStart === 'bias' &&
    activations !== 'float' &&
    (activationScale === 'dynamic' || bound === 'norm') &&
    'a bias has no integer code when each token has its own scale; start the accumulator from zero, or use static scales'
  );
};

const roundingRules: Rule = ({ rounding, method, weights, ties }) => {
  if (rounding === 'nearest') return false;
  if (method === 'fit') return 'budget fit rounds to nearest; rounding towards zero goes with the other methods';
  if (!integerFormat(weights)) return 'rounding towards zero is for plain integer weights';
  return ties === 'away' && 'rounding towards zero has no ties to break';
};

const scaleRules: Rule = ({ weights, weightScale, clipping, method }) => {
  const format = formatOf(weights);
  if (!format) return false;
  if (format.block !== null && weightScale !== 'channel') return `${weights} has a scale for each block already`;
  if (format.scale.kind !== 'max' && clipping !== 'max') return `${weights} has its own rule for the scale`;
  if (clipping === 'gpfq' && (format.block !== null || weightScale === 'tile' || weightScale === 'group')) {
    return 'GPFQ’s step rule gives one step to the whole layer';
  }
  return (
    method === 'fit' &&
    (weightScale === 'tensor' || clipping === 'gpfq') &&
    'budget fit chooses a scale for each channel; one for the whole layer goes with the other methods'
  );
};

const activationRules: Rule = ({ activations, activationScale, bound }) => {
  if (bound === 'norm') return !integerFormat(activations) && 'the norm bound is for integer activations';
  if (activationScale === 'static' || activations === 'float') return false;
  const format = formatOf(activations);
  if (!format) return 'scales for each token are symmetric; choose signed activations';
  if (format.block !== null) return `${activations} has a scale for each block already`;
  return format.scale.kind === 'rms' && `${activations} has one scale for the whole tensor`;
};

const sparsityRules: Rule = ({ sparsity, weights }) => {
  if (!parseSparsity(sparsity) || weights === 'float') return false;
  return gridOf(weights as FormatName).zeroCode === null && `${weights} has no zero for a pruned weight to take`;
};

const descentRules: Rule = ({ method, weights, weightScale, clipping, sparsity }) => {
  if (method !== 'a2q+') return false;
  if (!integerFormat(weights)) return 'A2Q+ is for plain integer weights';
  if (weightScale !== 'channel' || clipping === 'gpfq') return 'A2Q+ learns one scale for each channel';
  return sparsity !== null && 'A2Q+ moves every weight, and so keeps no pruning mask';
};

const targetRules: Rule = (recipe) => {
  if (!recipe.target) return false;
  const [{ label, integersOnly }, off] = [TARGETS[recipe.target], offTarget(recipe)];
  if (off) return `${label} needs "${fieldWords(off[0])}" to be ${String(off[1] ?? 'none')}`;
  if (recipe.include.includes('attention')) return `${label} cannot take quantized attention`;
  const isInteger =
    integerFormat(recipe.activations) && (integerFormat(recipe.weights) || recipe.weights === 'ternary');
  return integersOnly && !isInteger && `${label} takes plain integer weights and activations`;
};

const powerRules: Rule = ({ powerOfTwo, method, weights }) =>
  powerOfTwo &&
  (method === 'a2q+'
    ? 'A2Q+ learns its scales, which so are no powers of two'
    : formatOf(weights)?.scale.kind === 'rms' && `${weights} has its own rule for the scale`);

const RULES = [
  targetRules,
  powerRules,
  descentRules,
  accumulatorRules,
  dynamicRules,
  roundingRules,
  scaleRules,
  activationRules,
  sparsityRules,
];

function ownConflict(recipe: Recipe): string | null {
  return RULES.map((rule) => rule(recipe)).find(Boolean) || null;
}

/** Why these settings make no sense together, or null when they do. */
export function conflictIn(recipe: Recipe): string | null {
  const conflict = ownConflict(recipe);
  if (conflict) return conflict;
  for (const [name, override] of Object.entries(recipe.overrides)) {
    const reason = override !== 'float' && ownConflict({ ...recipe, ...override });
    if (reason) return `layer "${name}": ${reason}`;
  }
  return null;
}
