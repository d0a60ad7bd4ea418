// The toolchains that a model can be made for. Each names a format, and the settings within which a run can be written in it.
import type { ExportFormat, TargetName } from './export-formats';
import type { Recipe } from './recipe';

export interface Target {
  label: string;
  /** The hardware, in a few words. */
  runsOn: string;
  format: ExportFormat;
  /** Where a recipe for it starts. */
  defaults: Partial<Recipe>;
  /** Fields that can have no other value, for any layer. */
  fixed: Partial<Recipe>;
  /** Whether its products must be of plain integers. */
  integersOnly: boolean;
  /** Whether activations must be unsigned after a Relu, and signed elsewhere. */
  signFollowsRelu?: boolean;
  /** Where a transform is dear: the error that `auto` needs it to remove, as a share of the output's power. */
  stepCost?: number;
}

const STATIC = {
  allowDynamic: false,
  allowRotation: false,
  activationScale: 'static',
  bound: 'box',
  hadamard: null,
} as const;
const EVERY_LAYER: Recipe['include'] = ['first-conv', 'head'];

export const TARGETS: Record<TargetName, Target> = {
  onnxruntime: {
    label: 'ONNX Runtime',
    runsOn: 'x86 and Arm processors',
    format: 'integer',
    // With seven bits, x86's fastest kernel cannot saturate.
    defaults: { weights: 'int7', activations: 'uint8', include: EVERY_LAYER, accumulator: 32 },
    fixed: { ...STATIC, weightScale: 'channel', tile: null, centring: false },
    integersOnly: true,
    // Smoothing is a pass of its own in float, and between two convolutions it takes two more to leave bytes and return.
    stepCost: 1e-3,
  },
  transformers: {
    label: 'Transformers and vLLM',
    runsOn: 'GPUs',
    format: 'compressed-tensors',
    defaults: {
      weights: 'int8',
      activations: 'int8',
      activationScale: 'dynamic',
      accumulator: 32,
      include: [],
      biasCorrection: false,
    },
    fixed: { allowRotation: false, bound: 'box', hadamard: null, centring: false },
    integersOnly: false,
  },
  'cortex-m': {
    label: 'C',
    runsOn: 'Cortex-M and other microcontrollers',
    format: 'c',
    defaults: { weights: 'int8', activations: 'uint8', include: EVERY_LAYER },
    fixed: { ...STATIC, weightScale: 'channel' },
    integersOnly: true,
  },
  hls4ml: {
    label: 'hls4ml',
    runsOn: 'FPGAs',
    format: 'hls4ml',
    defaults: { include: EVERY_LAYER },
    fixed: {
      ...STATIC,
      weightScale: 'channel',
      tile: null,
      centring: false,
      smoothing: null,
      zeroPoints: 'weights',
      accumulatorStart: 'zero',
    },
    integersOnly: true,
  },
  finn: {
    label: 'FINN',
    runsOn: 'AMD FPGAs',
    format: 'qonnx',
    defaults: { include: EVERY_LAYER },
    fixed: { ...STATIC, weightScale: 'channel', tile: null, centring: false, smoothing: null },
    integersOnly: true,
    signFollowsRelu: true,
  },
};

/** The fields that choosing this target sets. */
export function targetFields(name: TargetName | null): Partial<Recipe> {
  return name ? { target: name, ...TARGETS[name].defaults, ...TARGETS[name].fixed } : { target: null };
}

/** The first field whose value the recipe's target rules out, with the value that it must have. */
export function offTarget(recipe: Recipe): [field: string, value: unknown] | undefined {
  return Object.entries(recipe.target ? TARGETS[recipe.target].fixed : {}).find(
    ([field, value]) => recipe[field as keyof Recipe] !== value,
  );
}
