import { MAX_RANK } from '../../base/tensor';
import { floatAttribute, intAttribute, intsAttribute, stringAttribute } from '../nodes';
import { floatScalar, int64Vector, tensorFrom } from '../tensors';
import type { Rewrite } from './rewrite';

/** A change to some operators, made in opset `since`. A node gets every rule newer than its opset, in order. */
export interface Rule {
  ops: string[];
  since: number;
  apply: (rewrite: Rewrite) => void;
}

function rule(ops: string, since: number, apply: Rule['apply']): Rule {
  return { ops: ops.split(' '), since, apply };
}

/** These used to flatten their input to two dimensions at `axis`; they now work along that one axis. */
function softmax(r: Rewrite): void {
  const [x] = r.node.input;
  const axis = intAttribute(r.node, 'axis', 1);
  if (Math.abs(axis) > MAX_RANK) r.refuse(`there is no axis ${axis}`);
  const rank = r.scope.ranks.get(x) ?? r.scope.ranks.get(r.node.output[0]);
  if (axis === -1 || axis + 1 === rank) return r.set('axis', -1);
  const flat = r.emit(r.node.opType, [r.emit('Flatten', [x], { axis })], { axis: -1 });
  r.become('Reshape', [flat, r.emit('Shape', [x])], { allowzero: 1 });
}

function oldResize(r: Rewrite): void {
  const [x, scales] = r.node.input;
  if (!scales) r.refuse('it has no scales');
  const asymmetric = { coordinate_transformation_mode: 'asymmetric' };
  if (stringAttribute(r.node, 'mode', 'nearest') !== 'nearest') {
    return r.become('Resize', [x, '', scales], { ...asymmetric, mode: 'linear' });
  }
  const floor = { ...asymmetric, nearest_mode: 'floor' };
  const known = r.scope.constant(scales);
  if (r.node.opType === 'Upsample' || (known?.type === 'float32' && known.data.every((scale) => scale >= 1))) {
    return r.become('Resize', [x, '', scales], floor);
  }
  // Opset 10 rounds up along the axes that shrink and down along those that grow.
  const one = r.constant(floatScalar(1));
  const shrunk = r.emit('Resize', [x, '', r.emit('Min', [scales, one])], { ...asymmetric, nearest_mode: 'ceil' });
  r.become('Resize', [shrunk, '', r.emit('Max', [scales, one])], floor);
}

function resize(r: Rewrite): void {
  const mode = stringAttribute(r.node, 'coordinate_transformation_mode', 'half_pixel');
  if (mode === 'tf_half_pixel_for_nn') r.refuse(`the mode ${mode} no longer exists`);
  // Empty tensors stood for absent inputs.
  if (mode !== 'tf_crop_and_resize') r.setInput(1, '');
  if (r.node.input[3] && !r.scope.constant(r.node.input[2])?.data.length) r.setInput(2, '');
}

function moveFloat(r: Rewrite, name: string, index: number): void {
  const attribute = r.take(name);
  if (attribute) r.setInput(index, r.floats([attribute.f]));
}

function usesExtraOutputs(r: Rewrite): boolean {
  return r.node.output.slice(1).some((name) => r.scope.used.has(name));
}

function dropout(r: Rewrite): void {
  if (!usesExtraOutputs(r)) return r.become('Identity', [r.node.input[0]]);
  if (r.scope.opset < 10) r.refuse('its mask is read, and has changed type');
  r.take('ratio');
}

function crop(r: Rewrite): void {
  const [left, top, right, bottom] = intsAttribute(r.node, 'border', [0, 0, 0, 0]);
  const size = intsAttribute(r.node, 'scale');
  if (bottom === undefined || size.length === 1) r.refuse('it needs four borders, and two sizes or none');
  const ends = size.length ? [top + size[0], left + size[1]] : [bottom, right].map((cut) => -cut || 2 ** 31 - 1);
  r.become('Slice', [r.node.input[0], ...[[top, left], ends, [2, 3]].map((list) => r.constant(int64Vector(list)))]);
}

function scaled(r: Rewrite, x: string, attribute: string): string[] {
  return [x, r.floats([floatAttribute(r.node, attribute, 1)])];
}

/** α·f(β·x). */
function scaledActivation(op: string): Rule['apply'] {
  return (r) => r.become('Mul', scaled(r, r.emit(op, [r.emit('Mul', scaled(r, r.node.input[0], 'beta'))]), 'alpha'));
}

/** Experimental operators, which early converters wrote and opset 10 removed. */
const REMOVED: Rule[] = [
  rule('Crop', 10, crop),
  rule('ScaledTanh', 10, scaledActivation('Tanh')),
  rule('ParametricSoftplus', 10, scaledActivation('Softplus')),
  rule('Affine', 10, (r) => {
    const product = r.emit('Mul', scaled(r, r.node.input[0], 'alpha'));
    r.become('Add', [product, r.floats([floatAttribute(r.node, 'beta', 0)])]);
  }),
  rule('ImageScaler', 10, (r) => {
    const bias = r.take('bias')?.floats ?? [0];
    r.become('Add', [r.emit('Mul', scaled(r, r.node.input[0], 'scale')), r.floats(bias, [bias.length, 1, 1])]);
  }),
  rule('ATen ConstantFill DynamicSlice GivenTensorFill GRUUnit Scale', 10, (r) => r.refuse('it no longer exists')),
];

const REDUCTIONS =
  'ReduceL1 ReduceL2 ReduceLogSum ReduceLogSumExp ReduceMax ReduceMean ReduceMin ReduceProd ReduceSumSquare';

export const RULES: Rule[] = [
  ...REMOVED,
  rule('Scan', 9, (r) => r.refuse('it no longer has a batch axis')),
  rule('MeanVarianceNormalization', 9, (r) => {
    if (r.take('normalize_variance')?.i === 0n) r.refuse('it now always normalizes the variance');
    r.set('axes', r.take('across_channels')?.i ? [0, 1, 2, 3] : [0, 2, 3]);
  }),
  rule('BatchNormalization', 9, (r) => {
    if (r.take('spatial')?.i === 0n) r.refuse('statistics for each position (spatial = 0) no longer exist');
  }),
  rule('Upsample', 9, (r) => {
    const scales = r.take('scales')?.floats ?? r.refuse('it has no scales');
    r.setInput(1, r.constant(tensorFrom('float32', scales, [scales.length])));
  }),
  rule('Slice', 10, (r) => ['starts', 'ends', 'axes'].forEach((name, i) => r.moveInts(name, i + 1))),
  rule('TopK', 10, (r) => r.setInput(1, r.constant(int64Vector([r.take('k')?.i ?? r.refuse('it has no k')])))),
  rule('Upsample Resize', 11, oldResize),
  rule('Clip', 11, (r) => ['min', 'max'].forEach((name, i) => moveFloat(r, name, i + 1))),
  rule('Pad', 11, (r) => {
    r.moveInts('pads', 1);
    moveFloat(r, 'value', 2);
  }),
  rule('Scatter', 11, (r) => {
    r.node.opType = 'ScatterElements';
  }),
  rule('Dropout', 12, dropout),
  rule('Resize', 13, resize),
  rule('Softmax LogSoftmax Hardmax', 13, softmax),
  rule('Squeeze Unsqueeze ReduceSum', 13, (r) => r.moveInts('axes', 1)),
  rule('Split', 13, (r) => r.moveInts('split', 1)),
  rule('BatchNormalization', 14, (r) => {
    if (r.node.output.slice(1).some(Boolean)) r.refuse('it is in training mode; export the model for inference');
    r.node.output.length = 1;
  }),
  rule('RoiAlign', 16, (r) => r.set('coordinate_transformation_mode', 'output_half_pixel')),
  rule(REDUCTIONS, 18, (r) => r.moveInts('axes', 1)),
  rule('Split', 18, (r) => {
    if (!r.node.input[1]) r.set('num_outputs', r.node.output.length);
  }),
  rule('GridSample', 20, (r) => r.set('mode', stringAttribute(r.node, 'mode', 'bilinear').replace(/^bi/, ''))),
  rule('DFT', 20, (r) => r.setInput(2, r.constant(tensorFrom('int64', [r.take('axis')?.i ?? 1n], [])))),
  rule('GroupNormalization', 21, (r) => r.refuse('its scale and bias are now for each channel, not each group')),
];
