import { inMemory } from '../../base/bytes';
import type { Project } from '../../engine/project';
import { measurementOf, type Report } from '../../engine/results';
import type { Runner } from '../../studies/goals/ranking';
import { recipeKey, runKey } from '../state/plan';

/** The project, as one that answers with the runs that the page has already. Those come with an empty file. */
export function withKnownRuns(project: Project, reports: Report[]): Runner & Pick<Project, 'parts'> {
  const known = new Map(reports.map((report) => [runKey(report), report]));
  return {
    parts: project.parts,
    preview: (...request) => project.preview(...request),
    async measure(recipe, ...rest) {
      const report = known.get(recipeKey(recipe));
      return report ? measurementOf(report, inMemory(new Uint8Array())) : project.measure(recipe, ...rest);
    },
  };
}
