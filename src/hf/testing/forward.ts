import type { Arrays } from './folders';
import type { HfConfig } from './shapes';

/** Each architecture's forward pass in plain float64, a token at a time. It shares no code with the importer. */

type Vector = number[];

const sum = (v: Vector) => v.reduce((a, b) => a + b, 0);
const dot = (a: Vector, b: Vector) => sum(a.map((x, i) => x * b[i]));
const plus = (a: Vector[], b: Vector[]) => a.map((row, t) => row.map((x, i) => x + b[t][i]));
const range = (n: number) => [...Array(n).keys()];
const part = (v: Vector, index: number, size: number) => v.slice(index * size, (index + 1) * size);

/** The standard normal distribution function, by its series. */
function normalCdf(x: number) {
  let [term, total] = [x, x];
  for (let n = 1; n < 300; n++) total += term *= (x * x) / (2 * n + 1);
  return 0.5 + (total * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI);
}

const ACTIVATE: Record<string, (x: number) => number> = {
  relu: (x) => Math.max(0, x),
  silu: (x) => x / (1 + Math.exp(-x)),
  gelu: (x) => x * normalCdf(x),
  gelu_new: (x) => 0.5 * x * (1 + Math.tanh(Math.sqrt(2 / Math.PI) * (x + 0.044715 * x ** 3))),
};

function modules(weights: Arrays, prefix: string) {
  const find = (name: string) => weights[prefix + name] ?? weights[name];
  const row = (name: string, r: number) => {
    const { dims, data } = find(`${name}.weight`);
    return [...data.subarray(r * dims[1], (r + 1) * dims[1])];
  };
  const bias = (name: string, i: number) => find(`${name}.bias`)?.data[i] ?? 0;
  const linear = (name: string, xs: Vector[]) =>
    xs.map((x) => range(find(`${name}.weight`).dims[0]).map((o) => dot(x, row(name, o)) + bias(name, o)));
  const conv1d = (name: string, xs: Vector[]) =>
    xs.map((x) => row(name, 0).map((_, o) => sum(x.map((value, i) => value * row(name, i)[o])) + bias(name, o)));
  const norm = (name: string, xs: Vector[], epsilon: number, centre = true) =>
    xs.map((x) => {
      const y = x.map((value) => value - (centre ? sum(x) / x.length : 0));
      const size = Math.sqrt(dot(y, y) / y.length + epsilon);
      return y.map((value, i) => (value / size) * (find(`${name}.weight`)?.data[i] ?? 1) + bias(name, i));
    });
  const head = (name: string, table: string, xs: Vector[]) => linear(find(`${name}.weight`) ? name : table, xs);
  return { row, linear, conv1d, norm, head };
}

type Heads = (token: number, head: number) => Vector;

function attention(length: number, heads: number, [q, k, v]: Heads[], scale: number, window = Infinity) {
  return range(length).map((t) =>
    range(heads).flatMap((h) => {
      const seen = range(t + 1).filter((s) => t - s < window);
      const scores = seen.map((s) => Math.exp(scale * dot(q(t, h), k(s, h))));
      return v(t, h).map((_, i) => sum(seen.map((s, j) => scores[j] * v(s, h)[i])) / sum(scores));
    }),
  );
}

function rotation(c: HfConfig, size: number, length: number) {
  const s = c.rope_scaling ?? c.rope_parameters ?? {};
  const type = s.rope_type ?? s.type;
  const original = s.original_max_position_embeddings;
  let base = s.rope_theta ?? c.rope_theta ?? c.rotary_emb_base ?? 10000;
  if (type === 'dynamic' && length > c.max_position_embeddings) {
    base *= ((s.factor * length) / c.max_position_embeddings - s.factor + 1) ** (size / (size - 2));
  }
  const frequency = (i: number) => {
    const f = 1 / base ** ((2 * i) / size);
    if (type === 'linear') return f / s.factor;
    if (type === 'llama3') {
      const wavelength = (2 * Math.PI) / f;
      if (wavelength < original / s.high_freq_factor) return f;
      if (wavelength > original / s.low_freq_factor) return f / s.factor;
      const smooth = (original / wavelength - s.low_freq_factor) / (s.high_freq_factor - s.low_freq_factor);
      return ((1 - smooth) * f) / s.factor + smooth * f;
    }
    if (type !== 'yarn') return f;
    const index = (turns: number) => (size * Math.log(original / (turns * 2 * Math.PI))) / (2 * Math.log(base));
    const [low, high] = [Math.max(Math.floor(index(32)), 0), Math.min(Math.ceil(index(1)), size - 1)];
    const ramp = i <= low ? 0 : i >= high ? 1 : (i - low) / (high - low);
    return (ramp * f) / s.factor + (1 - ramp) * f;
  };
  const gain = type === 'yarn' ? 0.1 * Math.log(s.factor) + 1 : 1;
  return (x: Vector, t: number) =>
    x.map((value, i) => {
      if (i >= size) return value;
      const angle = t * frequency(i % (size / 2));
      return gain * (value * Math.cos(angle) + (i < size / 2 ? -x[i + size / 2] : x[i - size / 2]) * Math.sin(angle));
    });
}

const activated = (name: string, xs: Vector[]) => xs.map((x) => x.map(ACTIVATE[name]));

function llama(c: HfConfig, weights: Arrays, ids: number[]) {
  const m = modules(weights, 'model.');
  const size = c.head_dim ?? c.hidden_size / c.num_attention_heads;
  const keyHead = (h: number) => Math.floor((h * c.num_key_value_heads) / c.num_attention_heads);
  const norm = (name: string, xs: Vector[]) => m.norm(name, xs, c.rms_norm_eps ?? 1e-6, false);
  let x = ids.map((id) => m.row('embed_tokens', id));
  for (const i of range(c.num_hidden_layers)) {
    const at = `layers.${i}.`;
    const rotate = c.no_rope_layers?.[i] === 0 ? (v: Vector) => v : rotation(c, size, ids.length);
    const slides = c.layer_types
      ? c.layer_types[i] === 'sliding_attention'
      : c.model_type === 'mistral' || (c.use_sliding_window && i >= c.max_window_layers);
    const [q, k, v] = [...'qkv'].map((p) => m.linear(`${at}self_attn.${p}_proj`, norm(`${at}input_layernorm`, x)));
    const heads: Heads[] = [
      (t, h) => rotate(part(q[t], h, size), t),
      (t, h) => rotate(part(k[t], keyHead(h), size), t),
      (t, h) => part(v[t], keyHead(h), size),
    ];
    const mixed = attention(
      ids.length,
      c.num_attention_heads,
      heads,
      size ** -0.5,
      slides ? c.sliding_window : Infinity,
    );
    x = plus(x, m.linear(`${at}self_attn.o_proj`, mixed));
    const y = norm(`${at}post_attention_layernorm`, x);
    const gate = activated(c.hidden_act ?? 'silu', m.linear(`${at}mlp.gate_proj`, y));
    const gated = m.linear(`${at}mlp.up_proj`, y).map((row, t) => row.map((value, j) => value * gate[t][j]));
    x = plus(x, m.linear(`${at}mlp.down_proj`, gated));
  }
  return m.head('lm_head', 'embed_tokens', norm('norm', x));
}

function gpt2(c: HfConfig, weights: Arrays, ids: number[]) {
  const m = modules(weights, 'transformer.');
  const size = c.n_embd / c.n_head;
  const epsilon = c.layer_norm_epsilon ?? 1e-5;
  let x = plus(
    ids.map((id) => m.row('wte', id)),
    ids.map((_, t) => m.row('wpe', t)),
  );
  for (const i of range(c.n_layer)) {
    const fused = m.conv1d(`h.${i}.attn.c_attn`, m.norm(`h.${i}.ln_1`, x, epsilon));
    const heads = range(3).map(
      (p): Heads =>
        (t, h) =>
          part(fused[t], p * c.n_head + h, size),
    );
    const divisor =
      (c.scale_attn_weights === false ? 1 : Math.sqrt(size)) * (c.scale_attn_by_inverse_layer_idx ? i + 1 : 1);
    x = plus(x, m.conv1d(`h.${i}.attn.c_proj`, attention(ids.length, c.n_head, heads, 1 / divisor)));
    const wide = m.conv1d(`h.${i}.mlp.c_fc`, m.norm(`h.${i}.ln_2`, x, epsilon));
    x = plus(x, m.conv1d(`h.${i}.mlp.c_proj`, activated(c.activation_function ?? 'gelu_new', wide)));
  }
  return m.head('lm_head', 'wte', m.norm('ln_f', x, epsilon));
}

function opt(c: HfConfig, weights: Arrays, ids: number[]) {
  const m = modules(weights, 'model.decoder.');
  const size = c.hidden_size / c.num_attention_heads;
  const before = c.do_layer_norm_before ?? true;
  const normIf = (wanted: boolean, name: string, xs: Vector[]) => (wanted ? m.norm(name, xs, 1e-5) : xs);
  let x = ids.map((id) => m.row('embed_tokens', id));
  const projects = (c.word_embed_proj_dim ?? c.hidden_size) !== c.hidden_size;
  if (projects) x = m.linear('project_in', x);
  x = plus(
    x,
    ids.map((_, t) => m.row('embed_positions', t + 2)),
  );
  for (const at of range(c.num_hidden_layers).map((i) => `layers.${i}.`)) {
    const heads = [...'qkv'].map((p): Heads => {
      const all = m.linear(`${at}self_attn.${p}_proj`, normIf(before, `${at}self_attn_layer_norm`, x));
      return (t, h) => part(all[t], h, size);
    });
    x = plus(x, m.linear(`${at}self_attn.out_proj`, attention(ids.length, c.num_attention_heads, heads, size ** -0.5)));
    x = normIf(!before, `${at}self_attn_layer_norm`, x);
    const wide = activated(
      c.activation_function ?? 'relu',
      m.linear(`${at}fc1`, normIf(before, `${at}final_layer_norm`, x)),
    );
    x = normIf(!before, `${at}final_layer_norm`, plus(x, m.linear(`${at}fc2`, wide)));
  }
  x = normIf(before && !c._remove_final_layer_norm, 'final_layer_norm', x);
  return m.head('lm_head', 'embed_tokens', projects ? m.linear('project_out', x) : x);
}

function gpt_neox(c: HfConfig, weights: Arrays, ids: number[]) {
  const m = modules(weights, 'gpt_neox.');
  const size = c.hidden_size / c.num_attention_heads;
  const rotate = rotation(c, size * (c.rope_parameters?.partial_rotary_factor ?? c.rotary_pct ?? 0.25), ids.length);
  let x = ids.map((id) => m.row('embed_in', id));
  for (const at of range(c.num_hidden_layers).map((i) => `layers.${i}.`)) {
    const fused = m.linear(`${at}attention.query_key_value`, m.norm(`${at}input_layernorm`, x, 1e-5));
    const heads = range(3).map((p): Heads => (t, h) => {
      const vector = part(fused[t], 3 * h + p, size);
      return p < 2 ? rotate(vector, t) : vector;
    });
    const a = m.linear(`${at}attention.dense`, attention(ids.length, c.num_attention_heads, heads, size ** -0.5));
    const y = m.norm(`${at}post_attention_layernorm`, c.use_parallel_residual === false ? plus(x, a) : x, 1e-5);
    x = plus(plus(x, a), m.linear(`${at}mlp.dense_4h_to_h`, activated('gelu', m.linear(`${at}mlp.dense_h_to_4h`, y))));
  }
  return m.head('embed_out', 'embed_in', m.norm('final_layer_norm', x, 1e-5));
}

/** The logits of one sequence, [tokens, vocabulary]. */
export function referenceLogits(config: HfConfig, weights: Arrays, ids: number[]): number[][] {
  const others: Record<string, typeof llama> = { gpt2, opt, gpt_neox };
  return (others[config.model_type] ?? llama)(config, weights, ids);
}
