/** A source of numbers that are uniform on [0, 1). */
export type Random = () => number;

/** A Weyl sequence through an integer hash: the same seed gives the same numbers everywhere. */
export function seededRandom(seed: number): Random {
  let state = seed | 0;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let x = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
    return ((x ^ (x >>> 16)) >>> 0) / 2 ** 32;
  };
}

export function gaussian(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}

export function gaussianArray(length: number, random: Random): Float32Array {
  return Float32Array.from({ length }, () => gaussian(random));
}

/** `count` ascending indices below `total`, one from each of `count` equal strata; all of them if there are no more. */
export function sampleIndices(total: number, count: number, random: Random): Int32Array {
  const picks = new Int32Array(Math.min(total, count));
  for (let i = 0; i < picks.length; i++) {
    const from = Math.floor((i * total) / picks.length);
    const to = Math.floor(((i + 1) * total) / picks.length);
    picks[i] = from + Math.floor(random() * (to - from));
  }
  return picks;
}
