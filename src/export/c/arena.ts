import type { Buffer, Program } from './program';

/** Where each buffer starts, and the arena's length, in 16-bit words. Buffers that are never alive together share room. */
export function planArena({ input, output, instructions }: Program): { places: Map<Buffer, number>; words: number } {
  const lives = new Map<Buffer, [first: number, last: number]>([[input, [-1, -1]]]);
  instructions.forEach((step, at) => {
    lives.set(step.output, [at, at]);
    for (const buffer of step.inputs) (lives.get(buffer) as number[])[1] = at;
  });
  (lives.get(output) as number[])[1] = Infinity;
  const wordsOf = ({ size, wide }: Buffer): number => (wide ? size : Math.ceil(size / 2));
  const places = new Map<Buffer, number>();
  let words = 0;
  // The largest first, each in the lowest gap that holds it.
  for (const [buffer, [first, last]] of [...lives].sort(([a], [b]) => wordsOf(b) - wordsOf(a))) {
    const meets = ([other]: [Buffer, number]): boolean =>
      (lives.get(other) as number[])[0] <= last && (lives.get(other) as number[])[1] >= first;
    let at = 0;
    for (const [other, start] of [...places].filter(meets).sort(([, a], [, b]) => a - b)) {
      if (start < at + wordsOf(buffer)) at = Math.max(at, start + wordsOf(other));
    }
    places.set(buffer, at);
    words = Math.max(words, at + wordsOf(buffer));
  }
  return { places, words };
}
