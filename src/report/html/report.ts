/** A measured run as one HTML file, which runs no script and requests nothing. */
import STYLE from './report.css?raw';
import type { Exported } from '../../engine/export';
import { measuredBytes, type Measurement, type Report } from '../../engine/results';
import { ruinText } from '../../engine/ruin';
import { FORMAT_INFO } from '../../export/catalog';
import { exportFile } from '../../export/files';
import { METHOD_INFO } from '../../methods/catalog';
import { figureText, ERROR_MEANING } from '../../tasks/figure-text';
import { labelWithUnit, METRICS } from '../../tasks/metric-table';
import { certificateSection, fingerprints } from './certificate';
import { layersSection } from './layers';
import { facts, figures, list, markup, Markup } from './markup';
import { runsSection } from './runs';

export const HTML_REPORT_VERSION = 1;

const POLICY = "default-src 'none'; style-src 'unsafe-inline'";

export interface HtmlOptions {
  /** What was written. The certificate is for it if it is ONNX, and otherwise for the measured file. */
  exported?: Exported;
  /** What the measured file is called. */
  name?: string;
  /** Other measured runs of the same model and samples, to chart this one among. */
  others?: Report[];
}

function summary({ metric, evaluatedOn, size, totals }: Report): Markup {
  const { factor, digits } = METRICS[metric.name];
  const label = labelWithUnit(metric.name);
  const score = (value: number): string => figures(value * factor, digits);
  const float = metric.float === null ? '' : ` (float ${score(metric.float)})`;
  return markup`${facts([
    [label, score(metric.quantized) + float],
    ...[metric, ...(metric.others ?? [])]
      .map(figureText)
      .map(({ label: name, quantized, change }): [string, string] => [
        `${name}, with its error`,
        change === null ? quantized : `${quantized}; against float ${change}`,
      ]),
    ['Float model', `${figures(size.floatBytes)} bytes`],
    ['Measured file', `${figures(size.fileBytes)} bytes`],
    ['Packed', `${figures(size.packedBytes)} bytes`],
    ['Entropy', `${figures(totals.entropy, 2)} bits a weight`],
  ])}<p class="muted">Measured on the ${evaluatedOn} samples, with the QDQ file. ${ERROR_MEANING} Packed counts each code at its own width.</p>`;
}

async function exportSection({ format, files, audit, notes }: Exported): Promise<Markup> {
  const { label, summary, ending, loading } = FORMAT_INFO[format];
  return markup`<section><h2>Export: ${label}</h2><p>${summary}</p>
${!audit && (await fingerprints(files))}${notes.length > 0 && list(notes)}
<pre>${loading(ending ? files[0].name : 'FOLDER').join('\n')}</pre></section>`;
}

export async function htmlReport(measurement: Measurement, options: HtmlOptions = {}): Promise<string> {
  const { name = 'measured.onnx', others = [] } = options;
  const { report } = measurement;
  const measured = [exportFile(name, measuredBytes(measurement))];
  const exported = options.exported ?? { format: 'qdq', files: measured, audit: report.audit, notes: [] };
  const remark =
    'This is the QDQ file that was measured, which the same run writes in the format qdq. The export holds the same codes.';
  const certificate = exported.audit
    ? certificateSection(exported.audit, exported.files, null)
    : certificateSection(report.audit, measured, remark);
  const { model, recipe, backend, runtime, notes } = report;
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="tightbit-report-version" content="${HTML_REPORT_VERSION}">
<title>${model}: Tightbit report</title><style>${new Markup(STYLE)}</style></head>
<body><main><h1>${model}</h1>
<p class="muted">Tightbit report · ${METHOD_INFO[recipe.method].label} · ${recipe.weights} weights × ${recipe.activations} activations · solved on ${backend}${runtime ? ` · run by ${runtime}` : ''}</p>
${report.ruin !== undefined && markup`<p class="verdict bad"><strong>${ruinText(report.ruin).join(' ')}</strong></p>`}
${summary(report)}
${await certificate}
${runsSection(report, others)}
${layersSection(report)}
${await exportSection(exported)}
<section><h2>Notes and recipe</h2>${list(notes)}
<details><summary>The recipe, for <code>--recipe</code></summary><pre>${JSON.stringify({ ...recipe, format: exported.format }, null, 2)}</pre></details></section>
</main></body></html>
`.source;
}
