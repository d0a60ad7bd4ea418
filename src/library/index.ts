// What `import … from 'tightbit'` offers.
export { InputError } from '../base/errors';
export type { Job, Progress } from '../base/job';
export type { AuditOptions } from '../audit/audit';
export { fileChunks, type ExportFile } from '../export/files';
export type { ExportFormat } from '../recipe/export-formats';
export type { Audit, AuditedLayer, Coverage, Verdict, Witness } from '../audit/types';
export { certificate, type Certificate } from '../report/certificate';
export type { Exported } from '../engine/export';
export { htmlReport } from '../report/html/report';
export { parseRecipe } from '../recipe/parse';
export type { Recipe } from '../recipe/recipe';
export type { LayerReport, Measurement, Metric, Preview, Report, Ruin, Totals } from '../engine/results';
export type { Sweep, SweepPoint } from '../studies/sweep/file';
export { audit } from './audit';
export { openProject } from './project';
export type { ExportOptions, Project, ProjectOptions, RecipeInput, SweepOptions } from './types';
