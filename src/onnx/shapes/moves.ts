// Operators that make, pick or rearrange elements.
import { sizeOf } from '../../base/tensor';
import { findAttribute, intAttribute, intsAttribute } from '../nodes';
import { readTensor } from '../tensors';
import { axisIn, broadcastDims, filled, listOf, valuesOf, vector, type Known, type Rule } from './known';

/** A result of `dims`, each of whose elements is the one of `source` at the place that `from` gives for its own. */
function picked(source: Known, dims: number[], from: (place: number[]) => number[]): Known {
  const valueAt = (_: number, at: number): number => {
    const place = dims.map((dim, axis) => Math.floor(at / sizeOf(dims.slice(axis + 1))) % dim);
    return valuesOf(source)[from(place).reduce((offset, index, axis) => offset * source.dims[axis] + index, 0)];
  };
  return { dims, values: source.values && filled(dims, 0).values?.map(valueAt) };
}

const slice: Rule = (inputs, node) => {
  const [starts, ends, axes, steps] = ['starts', 'ends', 'axes', 'steps'].map((name, i) =>
    listOf(inputs, node, i + 1, name),
  );
  return starts.reduce((source, start, i) => {
    const { dims } = source;
    const [axis, step] = [axisIn(dims.length, axes[i] ?? i), steps[i] ?? 1];
    const back = Number(step < 0);
    const [from, to] = [start, ends[i]].map((at) =>
      Math.min(Math.max(axisIn(dims[axis], at), -back), dims[axis] - back),
    );
    const length = Math.max(0, Math.ceil((to - from) / step));
    return picked(source, dims.with(axis, length), (place) => place.with(axis, from + place[axis] * step));
  }, inputs[0]);
};

const split: Rule = (inputs, node) => {
  const [{ dims }] = inputs;
  const axis = axisIn(dims.length, intAttribute(node, 'axis', 0));
  const [sizes, even] = [listOf(inputs, node, 1, 'split'), Math.ceil(dims[axis] / node.output.length)];
  return node.output.map((_, i) => ({ dims: dims.with(axis, sizes[i] ?? Math.min(even, dims[axis] - i * even)) }));
};

const resize: Rule = (inputs, node) => {
  const { dims } = inputs[0];
  const axes = intsAttribute(node, 'axes', [...dims.keys()]).map((axis) => axisIn(dims.length, axis));
  const sizeAt = (dim: number, i: number): number =>
    node.input[3] ? valuesOf(inputs[3])[i] : Math.floor(dim * valuesOf(inputs[Math.min(2, inputs.length - 1)])[i]);
  return { dims: dims.map((dim, axis) => (axes.includes(axis) ? sizeAt(dim, axes.indexOf(axis)) : dim)) };
};

/** `power` is 1 when channels become pixels, and −1 when pixels become channels. */
function shuffle(power: number): Rule {
  return ([{ dims }], node) => {
    const block = intAttribute(node, 'blocksize', 1) ** power;
    return { dims: [dims[0], dims[1] / block ** 2, dims[2] * block, dims[3] * block].map(Math.round) };
  };
}

export const MOVE_RULES: Record<string, Rule> = {
  Shape: ([{ dims }], node) =>
    vector(dims.slice(intAttribute(node, 'start', 0), intAttribute(node, 'end', dims.length))),
  Size: ([{ dims }]) => ({ dims: [], values: [sizeOf(dims)] }),
  ConstantOfShape([shape], node) {
    const value = findAttribute(node, 'value')?.t;
    return filled(valuesOf(shape), value ? Number(readTensor(value).data[0]) : 0);
  },
  Range(inputs) {
    const [start, limit, step] = inputs.flatMap(valuesOf);
    const { dims, values } = filled([Math.max(0, Math.ceil((limit - start) / step))], 0);
    return { dims, values: values?.map((_, i) => start + i * step) };
  },
  Expand: ([{ dims, values }, shape]) =>
    filled(broadcastDims([dims, valuesOf(shape)]), values?.length === 1 ? values[0] : undefined),
  Tile: ([{ dims }, repeats]) => ({ dims: dims.map((dim, axis) => dim * valuesOf(repeats)[axis]) }),
  Reshape([{ dims, values }, shape], node) {
    const zeroCopies = intAttribute(node, 'allowzero', 0) === 0;
    const asked = valuesOf(shape).map((dim, axis) => (dim === 0 && zeroCopies ? dims[axis] : dim));
    return { dims: asked.map((dim) => (dim === -1 ? sizeOf(dims) / -sizeOf(asked) || 0 : dim)), values };
  },
  Flatten([{ dims, values }], node) {
    const axis = intAttribute(node, 'axis', 1);
    return { dims: [dims.slice(0, axis), dims.slice(axis)].map(sizeOf), values };
  },
  Squeeze(inputs, node) {
    const [{ dims, values }] = inputs;
    const axes = listOf(inputs, node, 1, 'axes').map((axis) => axisIn(dims.length, axis));
    return { dims: dims.filter((dim, axis) => (axes.length > 0 ? !axes.includes(axis) : dim !== 1)), values };
  },
  Unsqueeze(inputs, node) {
    const [given, dims] = [listOf(inputs, node, 1, 'axes'), [...inputs[0].dims]];
    const axes = given.map((axis) => axisIn(dims.length + given.length, axis));
    for (const axis of axes.sort((a, b) => a - b)) dims.splice(axis, 0, 1);
    return { dims, values: inputs[0].values };
  },
  Transpose([source], node) {
    const perm = intsAttribute(node, 'perm', [...source.dims.keys()].reverse());
    return picked(
      source,
      perm.map((axis) => source.dims[axis]),
      (place) => place.map((_, axis) => place[perm.indexOf(axis)]),
    );
  },
  Concat(inputs, node) {
    const { dims } = inputs[0];
    const axis = axisIn(dims.length, intAttribute(node, 'axis', 0));
    const length = inputs.reduce((sum, input) => sum + input.dims[axis], 0);
    const isKnown = axis === 0 && inputs.every(({ values }) => values);
    return { dims: dims.with(axis, length), values: isKnown ? inputs.flatMap(valuesOf) : undefined };
  },
  Gather([{ dims, values }, indices], node) {
    const axis = axisIn(dims.length, intAttribute(node, 'axis', 0));
    const picked = values && dims.length === 1 ? indices.values?.map((at) => values.at(at) ?? NaN) : undefined;
    return { dims: dims.toSpliced(axis, 1, ...indices.dims), values: picked };
  },
  GatherElements: ([, { dims }]) => ({ dims }),
  GatherND: ([data, { dims }], node) => ({
    dims: [...dims.slice(0, -1), ...data.dims.slice(intAttribute(node, 'batch_dims', 0) + dims[dims.length - 1])],
  }),
  // As if every element were chosen.
  NonZero: ([{ dims }]) => ({ dims: [dims.length, sizeOf(dims)] }),
  TopK: ([{ dims }, k], node) =>
    node.output.map(() => ({ dims: dims.with(intAttribute(node, 'axis', -1), valuesOf(k)[0]) })),
  OneHot: ([{ dims }, depth], node) => ({
    dims: dims.toSpliced(axisIn(dims.length + 1, intAttribute(node, 'axis', -1)), 0, valuesOf(depth)[0]),
  }),
  Pad(inputs, node) {
    const [dims, pads] = [[...inputs[0].dims], listOf(inputs, node, 1, 'pads')];
    const axes = node.input[3] ? valuesOf(inputs[3]) : [...dims.keys()];
    axes.forEach((axis, i) => (dims[axisIn(dims.length, axis)] += pads[i] + pads[i + axes.length]));
    return { dims };
  },
  Slice: slice,
  Split: split,
  Resize: resize,
  Upsample: resize,
  DepthToSpace: shuffle(1),
  SpaceToDepth: shuffle(-1),
};
