/* A tensor in the arena: bytes, or 16-bit values where it is wide. */
typedef struct {
  int32_t at, size;
  uint8_t wide;
} tensor;

/* Takes a sum to (sum * multiplier + offset) / 2^shift, rounded down and kept within [low, high].
   Element i is in channel i / inner % channels. */
typedef struct {
  const int32_t *multipliers;
  const int64_t *offsets;
  const uint8_t *shifts;
  int32_t channels, inner, low, high;
} rescale;

/* Height, then width. */
typedef struct {
  int32_t channels, size[2], outputs[2], kernel[2], strides[2], dilations[2], pads[2];
} window;

static int32_t load(tensor t, int32_t i) {
  return t.wide ? arena[t.at + i] : ((const uint8_t *)(arena + t.at))[i];
}

static void store(tensor t, int32_t i, int32_t value) {
  if (t.wide) arena[t.at + i] = (int16_t)value;
  else ((uint8_t *)(arena + t.at))[i] = (uint8_t)value;
}

/* `more` is a second term that has its multiplier already. Nothing negative is shifted. */
static void finish(const rescale *r, tensor out, int32_t i, int32_t sum, int64_t more) {
  int32_t c = i / r->inner % r->channels;
  int64_t above = (int64_t)sum * r->multipliers[c] + more + r->offsets[c] - r->low * ((int64_t)1 << r->shifts[c]);
  above = above < 0 ? 0 : above >> r->shifts[c];
  store(out, i, above > r->high - r->low ? r->high : (int32_t)above + r->low);
}

/*part place*/
/* The element of a channel under one tap of the window at one output position, or -1 for padding. */
static int32_t place(const window *w, int32_t channel, int32_t position, int32_t tap) {
  int32_t y = position / w->outputs[1] * w->strides[0] - w->pads[0] + tap / w->kernel[1] * w->dilations[0];
  int32_t x = position % w->outputs[1] * w->strides[1] - w->pads[1] + tap % w->kernel[1] * w->dilations[1];
  return y < 0 || y >= w->size[0] || x < 0 || x >= w->size[1] ? -1 : (channel * w->size[0] + y) * w->size[1] + x;
}

/*part layer*/
typedef struct {
  /* Each channel's codes in turn, `bits` to a code from the lowest bit on, with half their range added. */
  const uint8_t *weights;
  /* What each channel's first tile starts from, or null for zero. */
  const int32_t *starts;
  int32_t inputs, outputs, groups, tile, bits, channels_last;
  /* What the multiplier gets: a stored byte plus `shift`, and `padding` for padding. */
  int32_t shift, padding;
} layer;

static int32_t dot(const layer *l, int32_t channel) {
  uint32_t bit = (uint32_t)channel * (uint32_t)l->inputs * (uint32_t)l->bits;
  int32_t half = (int32_t)1 << (l->bits - 1), total = 0, k = 0;
  while (k < l->inputs) {
    int32_t end = l->inputs - k < l->tile ? l->inputs : k + l->tile;
    accumulator sum = (accumulator)(k == 0 && l->starts ? l->starts[channel] : 0);
    for (; k < end; k++, bit += (uint32_t)l->bits) {
      uint32_t pair = l->weights[bit / 8] | (uint32_t)l->weights[bit / 8 + 1] << 8;
      int32_t next = sum + patch[k] * ((int32_t)(pair >> bit % 8 & (uint32_t)(2 * half - 1)) - half);
      TIGHTBIT_CHECK_SUM(next);
      sum = (accumulator)next;
    }
    total += sum;
  }
  return total;
}

/*part dense*/
static void dense(tensor in, tensor out, const layer *l, const rescale *r) {
  for (int32_t row = 0; row < in.size / l->inputs; row++) {
    for (int32_t k = 0; k < l->inputs; k++) patch[k] = (int16_t)(load(in, row * l->inputs + k) + l->shift);
    for (int32_t c = 0; c < l->outputs; c++) finish(r, out, row * l->outputs + c, dot(l, c), 0);
  }
}

/*part convolve*/
static void convolve(tensor in, tensor out, const layer *l, const window *w, const rescale *r) {
  int32_t taps = w->kernel[0] * w->kernel[1], depth = l->inputs / taps;
  int32_t positions = w->outputs[0] * w->outputs[1], width = l->outputs / l->groups;
  for (int32_t position = 0; position < positions; position++) {
    for (int32_t group = 0; group < l->groups; group++) {
      for (int32_t k = 0; k < l->inputs; k++) {
        int32_t channel = l->channels_last ? k % depth : k / taps, tap = l->channels_last ? k / depth : k % taps;
        int32_t at = place(w, group * depth + channel, position, tap);
        patch[k] = (int16_t)(at < 0 ? l->padding : load(in, at) + l->shift);
      }
      for (int32_t c = group * width; c < (group + 1) * width; c++) finish(r, out, c * positions + position, dot(l, c), 0);
    }
  }
}

/*part affine*/
static void affine(tensor in, tensor out, const rescale *r) {
  for (int32_t i = 0; i < out.size; i++) finish(r, out, i, load(in, i), 0);
}

/*part add*/
static void add(tensor a, tensor b, tensor out, int32_t multiplier, const rescale *r) {
  for (int32_t i = 0; i < out.size; i++) finish(r, out, i, load(a, i), (int64_t)load(b, i) * multiplier);
}

/*part multiply*/
static void multiply(tensor a, tensor b, tensor out, const rescale *r) {
  for (int32_t i = 0; i < out.size; i++) finish(r, out, i, load(a, i) * load(b, i / (a.size / b.size)), 0);
}

/*part curve*/
/* Joins 257 points by straight lines. */
static void curve(tensor in, tensor out, const int16_t *table, const rescale *r) {
  for (int32_t i = 0; i < out.size; i++) {
    int32_t x = load(in, i) + 32768;
    finish(r, out, i, table[x / 256] * (256 - x % 256) + table[x / 256 + 1] * (x % 256), 0);
  }
}

/*part max_pool*/
static void max_pool(tensor in, tensor out, const window *w) {
  for (int32_t i = 0, positions = w->outputs[0] * w->outputs[1]; i < out.size; i++) {
    int32_t most = in.wide ? -32767 : 0;
    for (int32_t tap = 0; tap < w->kernel[0] * w->kernel[1]; tap++) {
      int32_t at = place(w, i / positions, i % positions, tap);
      if (at >= 0 && load(in, at) > most) most = load(in, at);
    }
    store(out, i, most);
  }
}

/*part mean_pool*/
/* The mean has eight more bits than its terms. */
static void mean_pool(tensor in, tensor out, const window *w, int32_t counts_padding, const rescale *r) {
  for (int32_t i = 0, positions = w->outputs[0] * w->outputs[1]; i < out.size; i++) {
    int32_t sum = 0, count = 0;
    for (int32_t tap = 0; tap < w->kernel[0] * w->kernel[1]; tap++) {
      int32_t at = place(w, i / positions, i % positions, tap);
      if (at >= 0) sum += load(in, at);
      count += at >= 0 || counts_padding;
    }
    finish(r, out, i, count ? sum / count * 256 + sum % count * 256 / count : 0, 0);
  }
}
