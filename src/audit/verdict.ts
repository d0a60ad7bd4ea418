/** An audit in words, for the command line and the page alike. */
import { NEEDS_ACTIVATION_BITS } from './sums';
import type { Audit } from './types';

/** Whether stating N would bring more layers under the audit. */
export function lacksActivationBits({ notCovered }: Audit): boolean {
  return notCovered.some(({ reason }) => reason === NEEDS_ACTIVATION_BITS);
}

/** The audit's result in one sentence. */
export function verdict({ accumulator, tile, register, requiredBits, layers, safe }: Audit): string {
  if (requiredBits === null) return 'No layer multiplies integers by integers, so there is no accumulator to check.';
  const tiles = tile === null ? '' : ` in tiles of ${tile}`;
  if (accumulator === null) return `The integer layers need a ${register} accumulator of ${requiredBits} bits${tiles}.`;
  const target = `a ${register} accumulator of ${accumulator} bits${tiles}`;
  if (safe) return `Safe: no input overflows ${target}.`;
  const failing = layers.filter((layer) => layer.overflowing > 0).length;
  return `Unsafe: ${failing} of ${layers.length} layers can overflow ${target}; they need ${requiredBits} bits.`;
}

/** What the verdict rests on besides the file and the target. */
export function caveats({ layers, notCovered }: Audit): string[] {
  const assumed = layers.filter((layer) => layer.assumedBits !== undefined);
  const blocks = [...new Set(layers.flatMap(({ block }) => block ?? []))].sort((a, b) => a - b);
  const notes: string[] = [];
  if (assumed.length > 0) {
    notes.push(
      `Assumption: the activations of ${assumed.length} of ${layers.length} layers are float in the file, ` +
        `and are taken as signed ${assumed[0].assumedBits}-bit integers.`,
    );
  }
  if (blocks.length > 0) notes.push(`MatMulNBits starts a new sum at each block of ${blocks.join(' or ')} inputs.`);
  if (layers.length > 0 && notCovered.length > 0) {
    notes.push(`The verdict leaves out ${notCovered.length} of the ${layers.length + notCovered.length} products.`);
  }
  return notes;
}
