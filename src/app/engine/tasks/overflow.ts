import type { Project } from '../../../engine/project';
import type { Recipe } from '../../../recipe/recipe';
import type { Needs, Simulation, SimulationOptions } from '../../../studies/overflow/results';
import { OverflowStudy } from '../../../studies/overflow/study';
import type { TaskContext } from '../engine';

const studies = new WeakMap<Project, OverflowStudy>();

function studyOf(project: Project): OverflowStudy {
  const study = studies.get(project) ?? new OverflowStudy(project);
  studies.set(project, study);
  return study;
}

export function needs({ project, job }: TaskContext, recipe: Recipe): Promise<Needs> {
  return studyOf(project).needs(recipe, job);
}

export function simulate({ project, job }: TaskContext, recipe: Recipe, how: SimulationOptions): Promise<Simulation> {
  return studyOf(project).simulate(recipe, how, job);
}
