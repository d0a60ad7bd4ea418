// The address follows the page, so that it can be shared and Back undoes a change.
import type { Recipe } from '../../recipe/recipe';
import { usePage } from '../state/page';
import { useStudio } from '../state/studio';
import { useWorkspace } from '../state/workspace';
import { projectId } from './autosave';
import { hashOf, type Link } from './link';

/** The steps of one slider that come this close together are one change. */
const GESTURE_MS = 800;

let last: { recipe: Recipe | null; fields: string; at: number } = { recipe: null, fields: '', at: 0 };

/** The kept project that this entry of the history belongs to. It outlasts a reload, and is no part of the link. */
export function projectInHistory(): string | null {
  const { project } = (history.state ?? {}) as { project?: unknown };
  return typeof project === 'string' ? project : null;
}

function currentLink(): Link {
  const { opened, origin } = useWorkspace.getState();
  return {
    page: usePage.getState(),
    origin,
    recipe: opened?.model ? useStudio.getState().recipe : null,
    data: opened?.selection.options,
  };
}

/** Without the choice of backend, which suits only this machine. */
export function shareableLink(): string {
  return location.origin + location.pathname + hashOf(currentLink());
}

function changedFields(now: Recipe | null, before: Recipe | null): string {
  if (!now || !before) return '';
  return (Object.keys(now) as (keyof Recipe)[])
    .filter((key) => JSON.stringify(now[key]) !== JSON.stringify(before[key]))
    .join();
}

/** Adds an entry to the history if the page has changed, or with `replace` amends the one that is there. */
export function writeAddress({ replace = false } = {}): void {
  const link = currentLink();
  const [hash, project] = [hashOf(link), projectId()];
  const moved = project !== projectInHistory();
  if (hash === location.hash && !moved && !replace) return;
  const fields = moved || replace ? '' : changedFields(link.recipe, last.recipe);
  const continued = fields !== '' && fields === last.fields && performance.now() - last.at < GESTURE_MS;
  // The studio at once drops overrides that a newly opened model has no layer for. That is no step of the user's.
  last = { recipe: link.recipe, fields: fields || 'overrides', at: performance.now() };
  history[replace || continued ? 'replaceState' : 'pushState'](
    { project },
    '',
    location.pathname + location.search + hash,
  );
}
