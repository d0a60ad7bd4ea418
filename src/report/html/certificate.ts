import type { Audit } from '../../audit/types';
import { caveats, registerWidths, toneOf, verdict } from '../../audit/verdict';
import { sha256 } from '../../base/sha256';
import { contentOf, type ExportFile } from '../../export/files';
import { registerRange } from '../../numerics/accumulator';
import { chart, type Mark } from './chart';
import { facts, figures, list, markup, table, type Markup } from './markup';

const LIMITS = [
  'Registers after the tile’s that are narrower than the widths above.',
  'Hardware that groups a layer’s inputs into other tiles, or that rounds activations to a wider range than the file states.',
  'Any file with another SHA-256, including one that a compiler has made from this one.',
];

export async function fingerprints(files: ExportFile[]): Promise<Markup> {
  const items: Markup[] = [];
  for (const file of files) {
    const [{ name }, bytes] = [file, contentOf(file)];
    const hash = await sha256(bytes);
    items.push(markup`<p><code>${name}</code>, ${figures(bytes.size)} bytes<br>SHA-256 <code>${hash}</code></p>`);
  }
  return markup`${items}`;
}

function target(audit: Audit): Markup {
  const { accumulator, tile, register, tileOrder } = audit;
  const range = accumulator === null ? null : registerRange(accumulator, register);
  return facts([
    ['Accumulator', range ? `${accumulator} bits: ${figures(range.min)} to ${figures(range.max)}` : 'No width was set'],
    ['Register', register],
    ['Tile', tile === null ? 'All of a layer’s inputs' : `${tile} inputs, ${tileOrder}`],
    ...registerWidths(audit).map(([label, bits]): [string, string] => [label, `${bits} bits needed`]),
  ]);
}

function worstCases({ layers, accumulator }: Audit): Markup {
  const marks = layers.map(({ name, accumulatorBits, overflowing }, i): Mark => ({
    x: i + 1,
    y: accumulatorBits,
    label: `${name}: ${accumulatorBits} bits`,
    tone: overflowing > 0 ? 'bad' : undefined,
  }));
  const reference = accumulator === null ? undefined : { y: accumulator, label: `the limit of ${accumulator} bits` };
  const rows = layers.map((layer, i) => [
    markup`<span class="index">${i + 1}</span>${layer.name}`,
    ...[layer.min, layer.max, layer.accumulatorBits, layer.sumBits ?? layer.outerBits, layer.totalBits ?? NaN].map(
      (value) => figures(value),
    ),
    `${figures(layer.overflowing)} of ${figures(layer.accumulators)}`,
  ]);
  return markup`<h3>Each layer’s worst case</h3>
<p class="muted">The extremes of the sum of code products, over all inputs, channels and tiles, found from the codes in the file. No partial sum goes beyond them.</p>
${chart({ title: 'Accumulator needed (bits)', xLabel: 'Layer, as numbered below', kind: 'bars', marks, reference })}
${table(['Layer', 'Lowest sum', 'Highest sum', 'Bits', 'Over tiles', 'With bias', 'Sums that can overflow'], rows)}`;
}

function command({ accumulator, tile }: Audit): string {
  const flags = Object.entries({ accumulator, tile }).filter(([, value]) => value !== null);
  return ['tightbit audit FILE', ...flags.map(([flag, value]) => `--${flag} ${value}`)].join(' ');
}

/** `files` are those that `audit` was read from. `remark` says how they stand to what was exported. */
export async function certificateSection(audit: Audit, files: ExportFile[], remark: string | null): Promise<Markup> {
  const covered = audit.layers.length > 0;

  const products = audit.notCovered.map(({ name, reason }) => [name, reason]);
  return markup`<section><h2>Overflow certificate</h2>
<p class="verdict ${toneOf(audit)}"><strong>${verdict(audit)}</strong> ${caveats(audit).join(' ')}</p>
${await fingerprints(files)}${remark !== null && markup`<p class="muted">${remark}</p>`}
${covered && [target(audit), markup`<p>To check it: <code>${command(audit)}</code></p>`, worstCases(audit)]}
<h3>Not covered</h3>${covered && list(LIMITS)}
${products.length > 0 && table(['Product', 'Reason'], products, 2)}</section>`;
}
