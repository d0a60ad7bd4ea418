import { inMemory } from '../../base/bytes';
import { InputError } from '../../base/errors';
import { floatTensor, type FloatTensor, type Tensors } from '../../base/tensor';
import { formatOf, integerFormat } from '../../numerics/formats';
import { weightGroupSize } from '../../recipe/layout';
import { rotationOf } from '../../transforms/rotation';
import { exportFile } from '../files';
import type { Format, Planned } from '../format';
import { networkOf, type Network } from '../network/network';
import { firstReason, type Rule } from '../rules';
import { interpret, stored } from './interpreter';
import { lower } from './lower';
import type { Program } from './program';
import { sourceFiles } from './source';

const VECTORS = 4;

const RULES: Rule[] = [
  ({ recipe: { weights, activations } }) =>
    !(formatOf(weights)?.integer && integerFormat(activations)) &&
    'it has no floats; choose integer weights and activations',
  ({ layer, recipe }) =>
    (weightGroupSize(recipe) ?? Infinity) < layer.inputs &&
    'it takes one weight scale for a channel; set the weight scale to that',
  ({ recipe }) =>
    recipe.activationScale === 'dynamic' && 'its scales are constants; set the activation scale to static',
  ({ layer, recipe }) => rotationOf(layer, recipe) > 1 && 'it has no rotation; set Hadamard to none',
  ({ recipe }) =>
    recipe.accumulator !== null &&
    recipe.constraint === 'naive' &&
    'a sum could overflow its type; choose a constraint',
];

function refusal({ model, plan }: Planned): string | null {
  try {
    networkOf(model);
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
  const [[layer, reason] = []] = plan.skipped;
  return layer
    ? `it has no floats, and "${layer.name}" is not quantized: ${reason}`
    : firstReason([...plan.layers.values()], RULES);
}

/** A batch's outputs by the program, with the operator that it leaves to its caller. */
function outputsOf(
  program: Program,
  { input, output, outputName, omitted, dimsOf }: Network,
  inputs: Tensors,
): Tensors {
  const { data, dims } = inputs[input] as FloatTensor;
  const [{ size }, { scale }] = [program.input, program.output];
  if (data.length !== dims[0] * size)
    throw new InputError('the C program takes samples of one shape, and these have several');
  const result = new Float32Array(dims[0] * program.output.size);
  for (let row = 0; row < dims[0]; row++) {
    let values = Array.from(
      interpret(program, stored(program.input, data.subarray(row * size, (row + 1) * size))),
      (code) => code * scale,
    );
    if (omitted) {
      const peak = values.reduce((a, b) => Math.max(a, b));
      const total = peak + Math.log(values.reduce((sum, value) => sum + Math.exp(value - peak), 0));
      values = values.map((value) => (omitted === 'Softmax' ? Math.exp(value - total) : value - total));
    }
    result.set(values, row * program.output.size);
  }
  return { [outputName]: floatTensor(result, dimsOf(output).with(0, dims[0])) };
}

export const c: Format = {
  refusal,
  async write(run) {
    const { model, plan, name } = run;
    const [[first], samples] = [
      Object.values(run.samples(1)[0]),
      run.samples(VECTORS).map((inputs) => Object.values(inputs)[0] as FloatTensor),
    ];
    const network = networkOf(model, first.dims);
    if (plan.skipped.size > 0) throw new InputError(`${model.name}: cannot be written as c: ${refusal(run)}`);
    const program = await lower(run, network);
    const remarks = network.omitted
      ? [`The outputs are those before the final ${network.omitted}, which keeps their order.`]
      : [];
    const vectors = samples
      .filter(({ data }) => data.length === program.input.size)
      .map(({ data }) => stored(program.input, data));
    const { texts, flash, ram } = sourceFiles(program, {
      ...{
        name,
        inputDims: network.dimsOf(network.input).slice(1),
        outputDims: network.dimsOf(network.output).slice(1),
        remarks,
      },
      bits: plan.recipe.accumulator ?? 32,
      vectors: vectors.map((values) => [values, interpret(program, values)]),
    });
    return {
      files: texts.map(([file, text]) => exportFile(file, inMemory(new TextEncoder().encode(text)))),
      notes: [
        `It takes ${flash.toLocaleString('en')} bytes of flash besides its code, and ${ram.toLocaleString('en')} bytes of RAM besides its stack.`,
        ...remarks,
      ],
      score: (inputs) => Promise.resolve(outputsOf(program, network, inputs)),
    };
  },
};
