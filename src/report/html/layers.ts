import type { QuantizedLayerReport, Report } from '../../engine/results';
import { chart } from './chart';
import { figures, list, markup, table, type Markup } from './markup';

function sqnr({ relativeError }: QuantizedLayerReport): number {
  return -10 * Math.log10(relativeError);
}

const CHARTS: [title: string, value: (layer: QuantizedLayerReport) => number][] = [
  ['Layer SQNR (dB)', sqnr],
  ['Entropy (bits a weight)', ({ entropy }) => entropy],
  ['Codes that are zero (%)', ({ sparsity }) => 100 * sparsity],
];

export function layersSection(report: Report): Markup {
  const layers = report.layers.filter((layer) => layer.status === 'quantized');
  const charts = CHARTS.map(([title, value]) => {
    const marks = layers.map((layer, i) => ({
      x: i + 1,
      y: value(layer),
      label: `${layer.name}: ${figures(value(layer), 2)}`,
    }));
    return chart({ title, xLabel: 'Layer, as numbered below', kind: 'bars', marks });
  });
  const rows = layers.map((layer, i) => [
    markup`<span class="index">${i + 1}</span>${layer.name}`,
    `${layer.weights} × ${layer.activations}`,
    figures(layer.inputs),
    figures(layer.outputs),
    ...CHARTS.map(([, value]) => figures(value(layer), 2)),
  ]);
  const remarks = report.layers.flatMap((layer) =>
    (layer.status === 'skipped' ? [`skipped: ${layer.reason}`] : layer.notes).map(
      (text) => markup`<code>${layer.name}</code> ${text}`,
    ),
  );
  return markup`<section><h2>Layers</h2>
<p class="muted">A layer’s SQNR is the power of its float output over that of the error, on the calibration samples. Entropy is what an ideal coder would spend on its weight codes.</p>
<div class="charts">${charts}</div>
${table(['Layer', 'Weights × activations', 'Inputs', 'Outputs', 'SQNR (dB)', 'Entropy (bits)', 'Zeros (%)'], rows, 2)}
${remarks.length > 0 && list(remarks)}</section>`;
}
