// The vision transformer, and DINOv2, which differs in its names, its layer scales and its open image size.
import { z } from 'zod';
import { architecture, classify, type Head } from '../architecture';
import { attend } from '../attention';
import type { Config } from '../config';
import { Modules, ACTIVATIONS } from '../modules';

interface Body {
  hidden: string;
  width: number;
}

const END = 2 ** 31 - 1;

/** A size that is one number, or a height and a width. */
function sides(config: Config, key: string, fallback: number): number[] {
  const side = z.int().positive();
  const size = config.read(key, side.or(z.array(side).length(2)), 'one or two positive integers', fallback);
  return typeof size === 'number' ? [size, size] : size;
}

/** The class token and the patches, with their positions. With `anySize`, those are resampled to the image's grid. */
function embed(m: Modules, config: Config, width: number, usualPatch: number, anySize: boolean): string {
  const [inputs, patch] = [config.count('num_channels', 3), config.count('patch_size', usualPatch)];
  const size = sides(config, 'image_size', 224);
  const [rows, columns] = size.map((side) => Math.floor(side / patch));
  const pixels = m.builder.input('pixel_values', 'float32', [
    'batch',
    inputs,
    ...(anySize ? ['height', 'width'] : size),
  ]);
  const grid = m.conv('embeddings.patch_embeddings.projection', pixels, {
    inputs,
    outputs: width,
    kernel: patch,
    stride: patch,
    bias: true,
  });
  const asTokens = (x: string): string => m.op('Transpose', [m.reshape(x, 0, width, -1)], { perm: [0, 2, 1] });

  const table = m.weights.use('embeddings.position_embeddings', [1, 1 + rows * columns, width]);
  let places = m.slice(table, 1, END, 1);
  if (anySize) {
    const square = m.op('Transpose', [m.reshape(places, 1, rows, columns, width)], { perm: [0, 3, 1, 2] });
    const wanted = m.op('Concat', [m.ints(1), m.op('Shape', [grid], { start: 1 })], { axis: 0 });
    places = asTokens(m.op('Resize', [square, '', '', wanted], { mode: 'cubic' }));
  }
  const first = m.add(m.weights.use('embeddings.cls_token', [1, 1, width]), m.slice(table, 0, 1, 1));
  const shape = m.op('Concat', [m.op('Shape', [pixels], { end: 1 }), m.ints(1, 1)], { axis: 0 });
  m.weights.passOver(/\.mask_token$|(^|\.)pooler\./);
  return m.op('Concat', [m.op('Expand', [first, shape]), m.add(asTokens(grid), places)], { axis: 1 });
}

function selfAttention(m: Modules, config: Config, at: string, x: string, width: number): string {
  const headWidth = config.share('num_attention_heads', width);
  const bias = config.flag('qkv_bias', true);
  const qkv = ['query', 'key', 'value'].map((part) =>
    m.linear(`${at}.attention.attention.${part}`, x, width, width, bias),
  );
  return m.linear(
    `${at}.attention.output.dense`,
    attend(m, qkv, { heads: width / headWidth, headWidth }),
    width,
    width,
  );
}

function vitBody(m: Modules, config: Config): Body {
  const [width, inner] = [config.count('hidden_size'), config.count('intermediate_size')];
  const activate = config.choice('hidden_act', ACTIVATIONS, 'gelu');
  const norm = (name: string, x: string): string =>
    m.layerNorm(name, x, width, config.positive('layer_norm_eps', 1e-12));

  let x = embed(m, config, width, 16, false);
  for (let block = 0; block < config.count('num_hidden_layers'); block++) {
    const at = `encoder.layer.${block}`;
    x = m.add(x, selfAttention(m, config, at, norm(`${at}.layernorm_before`, x), width));
    const wide = activate(m, m.linear(`${at}.intermediate.dense`, norm(`${at}.layernorm_after`, x), width, inner));
    x = m.add(x, m.linear(`${at}.output.dense`, wide, inner, width));
  }
  return { hidden: norm('layernorm', x), width };
}

function dinoBody(m: Modules, config: Config): Body {
  const width = config.count('hidden_size');
  const inner = Math.floor(width * config.positive('mlp_ratio', 4));
  const activate = config.choice('hidden_act', ACTIVATIONS, 'gelu');
  const norm = (name: string, x: string): string =>
    m.layerNorm(name, x, width, config.positive('layer_norm_eps', 1e-6));
  const scaled = (name: string, x: string): string => m.op('Mul', [x, m.weights.use(`${name}.lambda1`, [width])]);
  const feedForward = (at: string, x: string): string => {
    if (!config.flag('use_swiglu_ffn', false))
      return m.linear(`${at}.fc2`, activate(m, m.linear(`${at}.fc1`, x, width, inner)), inner, width);
    const half = 8 * Math.ceil(Math.floor((2 * inner) / 3) / 8);
    const both = m.linear(`${at}.weights_in`, x, width, 2 * half);
    const gated = m.op('Mul', [ACTIVATIONS.silu(m, m.slice(both, 0, half)), m.slice(both, half, END)]);
    return m.linear(`${at}.weights_out`, gated, half, width);
  };

  let x = embed(m, config, width, 14, true);
  for (let block = 0; block < config.count('num_hidden_layers'); block++) {
    const at = `encoder.layer.${block}`;
    x = m.add(x, scaled(`${at}.layer_scale1`, selfAttention(m, config, at, norm(`${at}.norm1`, x), width)));
    x = m.add(x, scaled(`${at}.layer_scale2`, feedForward(`${at}.mlp`, norm(`${at}.norm2`, x))));
  }
  return { hidden: norm('layernorm', x), width };
}

const features: Head<Modules, Body> = (m, { hidden, width }) =>
  void m.output('last_hidden_state', hidden, ['batch', 'tokens', width]);

export const vit = architecture({
  kind: 'vision',
  prefix: 'vit.',
  modules: Modules,
  body: vitBody,
  heads: {
    Model: features,
    ForImageClassification: (m, { hidden, width }) => classify(m, 'classifier', m.firstToken(hidden), width),
  },
});

export const dinov2 = architecture({
  kind: 'vision',
  prefix: 'dinov2.',
  modules: Modules,
  body: dinoBody,
  heads: {
    Model: features,
    ForImageClassification(m, { hidden, width }) {
      const patches = m.op('ReduceMean', [m.slice(hidden, 1, END, 1), m.ints(1)], { keepdims: 0 });
      return classify(m, 'classifier', m.op('Concat', [m.firstToken(hidden), patches], { axis: 1 }), 2 * width);
    },
  },
});
