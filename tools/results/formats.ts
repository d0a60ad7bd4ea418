// Measures formats against solvers for docs/results.md: node tools/run.mjs tools/results/formats.ts
import { byteSize } from '../../src/app/format';
import type { Report } from '../../src/engine/results';
import { METHOD_INFO } from '../../src/methods/catalog';
import type { Recipe } from '../../src/recipe/recipe';
import { mapDemos, type Demo } from './demos';
import { markdownTable, writeSection } from './sections';

const SOLVERS = ['rtn', 'gpfq', 'optq', 'ed', 'fit'] as const;
const ROTATION = 128;

/** The CNN loses so little to most formats that it takes only the rows marked `everywhere`. */
const ROWS: { label: string; changes: Partial<Recipe>; everywhere?: true }[] = [
  { label: 'int4', changes: { weights: 'int4' }, everywhere: true },
  { label: 'int4, groups of 32', changes: { weights: 'int4', weightScale: 'group' } },
  { label: 'MXFP4', changes: { weights: 'mxfp4_e2m1' } },
  { label: 'MXINT4', changes: { weights: 'mxint4' } },
  { label: 'NF4', changes: { weights: 'nf4' } },
  { label: 'b4int3', changes: { weights: 'b4int3' } },
  { label: 'Ternary', changes: { weights: 'ternary' }, everywhere: true },
  { label: 'QuEST 3-bit', changes: { weights: 'quest3' } },
  { label: 'BBQ 3-bit', changes: { weights: 'bbq3' } },
  { label: 'MXFP4, activations too', changes: { weights: 'mxfp4_e2m1', activations: 'mxfp4_e2m1' }, everywhere: true },
  { label: 'W4A4', changes: { weights: 'int4', activations: 'uint4' }, everywhere: true },
  { label: 'W4A4, Hadamard', changes: { weights: 'int4', activations: 'uint4', hadamard: ROTATION }, everywhere: true },
];

async function tableOf({ measure, show, isLanguageModel }: Demo): Promise<string> {
  const rows = [];
  for (const { label, changes } of ROWS.filter(({ everywhere }) => everywhere ?? isLanguageModel)) {
    const reports: Report[] = [];
    for (const method of SOLVERS) reports.push(await measure({ activations: 'float', ...changes, method }));
    rows.push([label, byteSize(reports[0].size.packedBytes), ...reports.map(({ metric }) => show(metric.quantized))]);
  }
  return markdownTable(['Format', 'Packed', ...SOLVERS.map((method) => METHOD_INFO[method].label)], rows);
}

async function rotationLine({ measure, show }: Demo): Promise<string> {
  const scores = [];
  for (const hadamard of [null, ROTATION]) {
    const { metric, audit } = await measure({ weights: 'int6', activations: 'uint5', accumulator: 14, hadamard });
    if (!audit.safe) throw new Error(`The audit failed with hadamard = ${hadamard}`);
    scores.push(show(metric.quantized));
  }
  return `Budget fit at P = 14 and W6A5 gives ${scores[0]} without Hadamard and ${scores[1]} with it.`;
}

const sections = await mapDemos(async (demo) => [demo.heading, await tableOf(demo), await rotationLine(demo)]);
await writeSection('docs/results.md', 'formats', sections.flat().join('\n\n'));
