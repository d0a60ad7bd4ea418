// ResNet, as transformers and as timm store it. Depths and widths are those of the tensors.

import { architecture, classify, type Head } from '../architecture';
import { Modules, ACTIVATIONS, type Activation } from '../modules';

interface Body {
  /** [batch, width]. */
  pooled: string;
  width: number;
}

/** A convolution's name, and that of its batch normalization. */
type Unit = [conv: string, norm: string];

interface Layout {
  channels: number;
  stem: Unit;
  /** Stages, blocks and steps count from 0. */
  step(stage: number, block: number, step: number): Unit;
  shortcut(stage: number, block: number): Unit;
  /** Whether a stage halves the image, and whether a bottleneck does that in its first convolution. */
  halves(stage: number): boolean;
  halvesEarly: boolean;
  activate: Activation;
}

function body(m: Modules, layout: Layout): Body {
  const { activate } = layout;
  const has = ([conv]: Unit): boolean => m.weights.find(`${conv}.weight`) !== undefined;
  const apply = ([conv, norm]: Unit, [x, inputs]: [string, number], stride: number): [string, number] => {
    const [outputs = 1, read = inputs, kernel = 1] = m.weights.find(`${conv}.weight`)?.dims ?? [];
    const groups = inputs % read === 0 ? inputs / read : 1;
    const product = m.conv(conv, x, { inputs, outputs, kernel, stride, groups, padding: Math.floor(kernel / 2) });
    return [m.batchNorm(norm, product, outputs), outputs];
  };

  const pixels = m.builder.input('pixel_values', 'float32', ['batch', layout.channels, 'height', 'width']);
  let [x, width] = apply(layout.stem, [pixels, layout.channels], 2);
  x = m.op('MaxPool', [activate(m, x)], { kernel_shape: [3, 3], strides: [2, 2], pads: [1, 1, 1, 1] });
  for (let stage = 0; has(layout.step(stage, 0, 0)); stage++) {
    for (let block = 0; has(layout.step(stage, block, 0)); block++) {
      const stride = block === 0 && layout.halves(stage) ? 2 : 1;
      const steps = has(layout.step(stage, block, 2)) ? 3 : 2;
      const strided = steps === 3 && !layout.halvesEarly ? 1 : 0;
      const shortcut = layout.shortcut(stage, block);
      const [skip] = has(shortcut) || stride > 1 ? apply(shortcut, [x, width], stride) : [x];
      for (let step = 0; step < steps; step++) {
        [x, width] = apply(layout.step(stage, block, step), [x, width], step === strided ? stride : 1);
        x = activate(m, step === steps - 1 ? m.add(x, skip) : x);
      }
    }
  }
  return { pooled: m.op('Flatten', [m.op('GlobalAveragePool', [x])]), width };
}

const features: Head<Modules, Body> = (m, { pooled, width }) =>
  void m.output('pooler_output', pooled, ['batch', width]);

export const resnet = architecture({
  kind: 'vision',
  prefix: 'resnet.',
  modules: Modules,
  body(m, config) {
    const unit = (at: string): Unit => [`${at}.convolution`, `${at}.normalization`];
    return body(m, {
      channels: config.count('num_channels', 3),
      stem: unit('embedder.embedder'),
      step: (stage, block, step) => unit(`encoder.stages.${stage}.layers.${block}.layer.${step}`),
      shortcut: (stage, block) => unit(`encoder.stages.${stage}.layers.${block}.shortcut`),
      halves: (stage) => stage > 0 || config.flag('downsample_in_first_stage', false),
      halvesEarly: config.flag('downsample_in_bottleneck', false),
      activate: config.choice('hidden_act', ACTIVATIONS, 'relu'),
    });
  },
  heads: {
    Model: features,
    ForImageClassification: (m, { pooled, width }) => classify(m, 'classifier.1', pooled, width),
  },
});

/** Other letters in a name stand for other stems, shortcuts or blocks. */
export const TIMM_RESNETS = /^(resnet\d+|wide_resnet\d+_2|resnext\d+_\d+x\d+d)$/;

export const timmResnet = architecture({
  kind: 'vision',
  prefix: '',
  modules: Modules,
  body(m, config) {
    config.refuse('model_args', {});
    config.refuse('global_pool', 'avg');
    const at = (stage: number, block: number): string => `layer${stage + 1}.${block}`;
    return body(m, {
      channels: m.weights.find('conv1.weight')?.dims[1] ?? 3,
      stem: ['conv1', 'bn1'],
      step: (stage, block, step) => [`${at(stage, block)}.conv${step + 1}`, `${at(stage, block)}.bn${step + 1}`],
      shortcut: (stage, block) => [`${at(stage, block)}.downsample.0`, `${at(stage, block)}.downsample.1`],
      halves: (stage) => stage > 0,
      halvesEarly: false,
      activate: ACTIVATIONS.relu,
    });
  },
  heads: {
    Model: (m, built, ...rest) =>
      m.weights.find('fc.weight') ? classify(m, 'fc', built.pooled, built.width) : features(m, built, ...rest),
  },
});
