import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { METRIC_INFO } from '../../src/app/studio/metrics';
import type { Job } from '../../src/base/job';
import { withProject } from '../../src/cli/project';
import type { Project } from '../../src/engine/project';
import type { Report } from '../../src/engine/results';
import { parseRecipe } from '../../src/recipe/parse';
import type { Recipe } from '../../src/recipe/recipe';

export interface Demo {
  id: string;
  project: Project;
  job: Job;
  isLanguageModel: boolean;
  /** The title, with the metric and the float model's score. */
  heading: string;
  /** A report's metric as a table shows it. */
  show: (metric: number) => string;
  /** Measures the default recipe with some changes, once for each recipe. */
  measure: (changes: Partial<Recipe>) => Promise<Report>;
}

async function demoOf(id: string, project: Project, job: Job): Promise<Demo> {
  const { name, float } = await project.baseline();
  const { label, unit, factor, format, higherIsBetter } = METRIC_INFO[name];
  const show = (metric: number): string => format(metric * factor);
  const direction = higherIsBetter ? 'higher' : 'lower';
  const heading = `### ${id}\n\n${label}${unit && ` in ${unit}`}, ${direction} is better. Float: ${show(float as number)}.`;
  const reports = new Map<string, Report>();
  const measure = async (changes: Partial<Recipe>): Promise<Report> => {
    const recipe = parseRecipe(changes);
    const key = JSON.stringify(recipe);
    const report = reports.get(key) ?? (await project.measure(recipe)).report;
    if (!reports.has(key)) console.error(`${id}, run ${reports.size + 1}: ${show(report.metric.quantized)}`);
    reports.set(key, report);
    return report;
  };
  return { id, project, job, isLanguageModel: name === 'perplexity', heading, show, measure };
}

/** Opens each demo in turn on the CPU backend. */
export async function mapDemos<T>(work: (demo: Demo) => Promise<T>): Promise<T[]> {
  const { demos } = JSON.parse(readFileSync('public/demos/index.json', 'utf8')) as { demos: { id: string }[] };
  const results: T[] = [];
  for (const { id } of demos) {
    const at = (name: string): string => join('public/demos', id, name);
    const files = { calib: at('calib.npz'), eval: at('eval.npz'), backend: 'cpu' } as const;
    results.push(
      await withProject(at('model.onnx'), files, [], async (project, job) => work(await demoOf(id, project, job))),
    );
  }
  return results;
}
