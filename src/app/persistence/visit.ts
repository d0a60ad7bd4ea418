// The page follows the address: on arrival, on a reload, and on Back and Forward.
import { messageOf } from '../../base/errors';
import { DEFAULT_HUB, parseAddress } from '../../hf/hub/address';
import { openRemote } from '../shell/Remote';
import { listDemos, openDemo } from '../shell/demos';
import type { Origin } from '../state/origin';
import { showPage } from '../state/page';
import { changeRecipe } from '../state/studio';
import { adoptDataOptions, closeFiles, notify, useWorkspace } from '../state/workspace';
import { allWritten, continueProject, projectId, useKeeping } from './autosave';
import { loadProject } from './database';
import { projectInHistory } from './history';
import { parseLink, type Link } from './link';
import { restore } from './snapshot';

/** False if the project is gone or cannot be opened; the page then says why. */
export async function openKept(id: string, recipe: Link['recipe'] = null): Promise<boolean> {
  await allWritten();
  const kept = await loadProject(id).catch((error: unknown) => void notify('error', messageOf(error)));
  if (!kept || !(await restore(async () => kept, recipe))) return false;
  continueProject(id, kept.modelId);
  return true;
}

async function follow(origin: Origin, apply: () => void): Promise<void> {
  if ('demo' in origin) {
    const demo = (await listDemos()).find(({ id }) => id === origin.demo);
    if (!demo) throw new Error(`The link names a demo that does not exist: ${origin.demo}`);
    if (await openDemo(demo)) apply();
    return;
  }
  const hub = (origin.hub ?? DEFAULT_HUB).replace(/\/+$/, '');
  const address = parseAddress(origin.model, hub);
  const host = address instanceof URL ? address.host : URL.parse(hub)?.host;
  if (!host) throw new Error(`The link’s mirror is not a URL: ${hub}`);
  notify('notice', `This link asks to download a model from ${host}: ${origin.model}`, {
    label: 'Download it',
    run: () => void openRemote(origin).then((opened) => opened && apply()),
  });
}

/** Brings the page to what the address says. */
export async function visit(): Promise<void> {
  const { page, origin, recipe, data = {} } = parseLink(location.hash);
  const apply = (): void => {
    if (recipe) changeRecipe(recipe);
    if (recipe || Object.keys(data).length > 0) adoptDataOptions(data);
  };
  const id = projectInHistory();
  const open = useWorkspace.getState();
  if (id !== null && id === projectId()) apply();
  else if (id !== null && (await openKept(id, recipe))) apply();
  else if (origin && JSON.stringify(origin) !== JSON.stringify(open.origin)) await follow(origin, apply);
  else if (recipe || Object.keys(data).length > 0) {
    apply();
    const { opened, message } = useWorkspace.getState();
    if (!opened?.model && !message)
      notify('notice', 'The link’s recipe is set. Add a model and its samples to use it.');
  } else if (projectId() !== null && useKeeping.getState() !== 'failed') await closeFiles();
  showPage(page);
}
