// What `import … from 'tightbit'` offers.
export { InputError } from '../base/errors';
export type { Job, Progress } from '../base/job';
export type { AuditOptions } from '../export/audit';
export type { ExportFile, ExportFormat } from '../export/formats';
export type { Audit, AuditedLayer } from '../export/types';
export type { Exported } from '../pipeline/exports/export';
export { htmlReport } from '../pipeline/exports/html/report';
export { parseRecipe, type Recipe } from '../pipeline/recipe';
export type { LayerReport, Measurement, Metric, Preview, Report, Totals } from '../pipeline/results';
export type { Sweep, SweepPoint } from '../pipeline/sweep/file';
export { audit } from './audit';
export { openProject } from './project';
export type { ExportOptions, Project, ProjectOptions, RecipeInput, SweepOptions } from './types';
