import CHECKER from '../../../../checker/check_certificate.py?raw';
import NORM_CHECKER from '../../../../checker/check_norm.py?raw';
import { verdict } from '../../../audit/verdict';
import { inMemory } from '../../../base/bytes';
import type { SourceFile } from '../../../base/files';
import { jsonText } from '../../../base/json';
import { zipSources } from '../../../base/zip';
import { exportAs, exportRefusal, type ExportOptions } from '../../../engine/export';
import type { Metric } from '../../../engine/results';
import { measurementOf, type Measurement, type Report } from '../../../engine/results';
import { contentOf, exportFile, type ExportFile } from '../../../export/files';
import { EXPORT_FORMATS, type ExportFormat } from '../../../recipe/export-formats';
import type { Recipe } from '../../../recipe/recipe';
import { certificate } from '../../../report/certificate';
import { htmlReport } from '../../../report/html/report';
import { blobOf, bytesOfRun, type HeldRun } from '../blobs';
import type { TaskContext } from '../engine';

export interface Download {
  name: string;
  blob: Blob;
  notes: string[];
  /** Of a format whose arithmetic is not the measured file's. */
  metric?: Metric;
  /** Of the written bytes, where they are ONNX. */
  verdict?: string;
}

export type Refusals = Partial<Record<ExportFormat, string | null>>;

async function measured({ report, file }: HeldRun): Promise<Measurement> {
  return measurementOf(report, await bytesOfRun(file));
}

export async function refusals(
  { project }: TaskContext,
  recipe: Recipe,
  source: SourceFile[],
  only?: ExportFormat,
): Promise<Refusals> {
  const found: Refusals = {};
  for (const format of only ? [only] : EXPORT_FORMATS)
    found[format] = await exportRefusal(project.parts.model, recipe, format, { source });
  return found;
}

/** One file as it is, and several as a zip archive. */
export async function write(
  { project, job }: TaskContext,
  run: HeldRun,
  format: ExportFormat,
  options: ExportOptions & { name: string; certified?: boolean },
): Promise<Download> {
  const exported = await exportAs(project, await measured(run), format, options, job);
  const { name } = options;
  const text = (file: string, content: string): ExportFile =>
    exportFile(file, inMemory(new TextEncoder().encode(content)));
  const proof = options.certified
    ? [
        text('certificate.json', jsonText(await certificate(exported))),
        text('check_norm.py', NORM_CHECKER),
        text('check_certificate.py', CHECKER),
      ]
    : [];
  const files = [...exported.files, ...proof];
  const about = {
    notes: exported.notes,
    metric: exported.metric,
    verdict: exported.audit ? verdict(exported.audit) : undefined,
  };
  if (files.length === 1) return { name, blob: await blobOf(contentOf(files[0]), 'download'), ...about };
  const folder = format === 'compressed-tensors' ? `${name}/` : '';
  const members = files.map((file) => ({ name: folder + file.name, content: contentOf(file) }));
  return { name: `${name}.zip`, blob: await blobOf(await zipSources(members, job), 'download'), ...about };
}

export async function html(_: TaskContext, run: HeldRun, stem: string, others: Report[]): Promise<Download> {
  const text = await htmlReport(await measured(run), { name: `${stem}.onnx`, others });
  return { name: `${stem}.html`, blob: new Blob([text], { type: 'text/html' }), notes: [] };
}
