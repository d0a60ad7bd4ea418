import type { Project } from '../../../engine/project';
import type { Recipe } from '../../../recipe/recipe';
import type { RequiredBits, Simulation, SimulationOptions } from '../../../studies/overflow/results';
import { OverflowStudy } from '../../../studies/overflow/study';
import type { TaskContext } from '../engine';

const studies = new WeakMap<Project, OverflowStudy>();

function studyOf(project: Project): OverflowStudy {
  const study = studies.get(project) ?? new OverflowStudy(project);
  studies.set(project, study);
  return study;
}

export function requiredBits({ project, job }: TaskContext, recipe: Recipe): Promise<RequiredBits> {
  return studyOf(project).requiredBits(recipe, job);
}

export function simulate({ project, job }: TaskContext, recipe: Recipe, how: SimulationOptions): Promise<Simulation> {
  return studyOf(project).simulate(recipe, how, job);
}
