/** An audit in words, for the command line, the page and the reports alike. */
import { plural } from '../base/wording';
import { NEEDS_ACTIVATION_BITS } from './sums';
import type { Audit, AuditedLayer, NotCoveredProduct, Share, Verdict } from './types';

export function verdictOn({ layers, notCovered, witness }: Pick<Audit, 'layers' | 'notCovered' | 'witness'>): Verdict {
  const over = layers.filter((layer) => layer.overflowing > 0);
  if (over.length > 0) return witness || over.some(({ bound }) => !bound) ? 'unsafe' : 'unproven';
  return layers.length === 0 || notCovered.some(({ integer }) => integer) ? 'unproven' : 'safe';
}

/** The integer products that the audit could not check. */
export function unchecked({ notCovered }: Audit): NotCoveredProduct[] {
  return notCovered.filter(({ integer }) => integer);
}

export function hasNoIntegerLayer(audit: Audit): boolean {
  return audit.layers.length === 0 && unchecked(audit).length === 0;
}

/** Whether stating N would bring more layers under the audit. */
export function lacksActivationBits({ notCovered }: Audit): boolean {
  return notCovered.some(({ reason }) => reason === NEEDS_ACTIVATION_BITS);
}

export function toneOf(audit: Audit): 'good' | 'bad' | 'plain' {
  if (hasNoIntegerLayer(audit)) return 'plain';
  return !audit.safe ? 'bad' : audit.accumulator === null ? 'plain' : 'good';
}

/** Only the whole is 100%, and only nothing is 0%. */
export function percentOf({ covered, total }: Share): string {
  const percent = total > 0 ? (100 * covered) / total : 0;
  if (percent > 0 && percent < 1) return 'under 1%';
  return `${percent > 99 && percent < 100 ? Math.floor(10 * percent) / 10 : Math.round(percent)}%`;
}

/** What share of the model the verdict is about, in one sentence; empty for a report of the first release. */
export function coverageText({ coverage, layers, notCovered }: Audit): string {
  if (!coverage) return '';
  const { multiplyAccumulates, weights } = coverage;
  const all = layers.length + notCovered.length;
  const start = `It covers ${layers.length} of ${all} ${plural(all, 'product')}:`;
  return multiplyAccumulates
    ? `${start} ${percentOf(multiplyAccumulates)} of the multiply-accumulates and ${percentOf(weights)} of the weights.`
    : `${start} ${percentOf(weights)} of the weights. The file does not tell how many multiply-accumulates it has.`;
}

/** The result in one sentence. */
export function finding(audit: Audit): string {
  const { accumulator, tile, register, requiredBits, layers } = audit;
  if (hasNoIntegerLayer(audit)) return 'No layer multiplies integers by integers, so there is no accumulator to check.';
  const tiles = tile === null ? '' : ` in tiles of ${tile}`;
  if (audit.verdict === 'unproven' && unchecked(audit).length === 0) {
    return `Unproven: the bounds need ${requiredBits} bits${tiles}, though no input was found that overflows ${accumulator}.`;
  }
  if (audit.verdict === 'unproven') {
    const [{ length }, [{ name, reason }]] = [unchecked(audit), unchecked(audit)];
    return `Unproven: ${length} integer ${plural(length, 'layer')} could not be checked${tiles}, such as "${name}": ${reason}.`;
  }
  if (accumulator === null) return `The integer layers need a ${register} accumulator of ${requiredBits} bits${tiles}.`;
  const target = `a ${register} accumulator of ${accumulator} bits${tiles}`;
  if (audit.safe) return `Safe: no input overflows ${target}.`;
  const failing = layers.filter((layer) => layer.overflowing > 0).length;
  return `Unsafe: ${failing} of ${layers.length} layers can overflow ${target}; they need ${requiredBits} bits.`;
}

/** The result with its coverage. */
export function verdict(audit: Audit): string {
  return hasNoIntegerLayer(audit) ? finding(audit) : `${finding(audit)} ${coverageText(audit)}`.trim();
}

/** The widest that any layer needs of each register. */
export function registerWidths({ layers }: Audit): [label: string, bits: number][] {
  const widest = (bits: (layer: AuditedLayer) => number | undefined): number =>
    layers.reduce((most, layer) => Math.max(most, bits(layer) ?? 0), 0);
  const widths: [string, number][] = [
    ['A tile', widest((layer) => layer.accumulatorBits)],
    ['The sum over tiles', widest((layer) => layer.sumBits ?? layer.outerBits)],
    ['With bias and zero-point term', widest((layer) => layer.totalBits)],
  ];
  return widths.filter(([, bits]) => bits > 0);
}

const FACTORS = {
  weights: 'stored activation codes times weight codes less their zero point',
  both: 'products of codes less their zero points',
  none: 'products of the stored codes',
};

/** What the verdict rests on besides the file and P and T, and its witness. */
export function caveats({ layers, witness, zeroPoints, accumulatorStart }: Audit): string[] {
  const assumed = layers.filter((layer) => layer.assumedBits !== undefined);
  const blocks = [...new Set(layers.flatMap(({ block }) => block ?? []))].sort((a, b) => a - b);
  const notes =
    layers.length > 0
      ? [
          `An accumulator starts from ${accumulatorStart === 'zero' ? '0' : 'the bias'}, and adds ${FACTORS[zeroPoints]}.`,
        ]
      : [];
  if (assumed.length > 0) {
    notes.push(
      `Assumption: the activations of ${assumed.length} of ${layers.length} layers are float in the file, ` +
        `and are taken as signed ${assumed[0].assumedBits}-bit integers.`,
    );
  }
  const capped = layers.filter(({ bound }) => bound).length;
  if (capped > 0)
    notes.push(
      `For ${capped} ${plural(capped, 'product')} the proof needs the file’s own quantizer, which finds a scale for each token at run time.`,
    );
  if (blocks.length > 0) notes.push(`MatMulNBits starts a new sum at each block of ${blocks.join(' or ')} inputs.`);
  if (witness) {
    const { layer, channel, firstInput, inputs, sum } = witness;
    notes.push(
      `Witness: in "${layer}", channel ${channel}, inputs ${firstInput} to ${firstInput + inputs.length - 1} can sum ` +
        `to ${sum.toLocaleString('en')}. The JSON lists their codes.`,
    );
  }
  return notes;
}
