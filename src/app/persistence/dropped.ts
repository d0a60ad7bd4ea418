// Files that Tightbit wrote, dropped back on the page.
import { InputError, messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { readJsonObject } from '../../base/json';
import { checked } from '../../base/schema';
import { listed } from '../../base/wording';
import { givenOptionsSchema } from '../../data/options';
import { parseRecipe } from '../../recipe/parse';
import { recipeSchema } from '../../recipe/recipe';
import { parseSweep } from '../../studies/sweep/file';
import { changeRecipe, refusalOf } from '../state/studio';
import { adoptSweep } from '../state/sweep';
import { adoptDataOptions, notify, useWorkspace } from '../state/workspace';
import { readArchive } from './archive';
import { move } from './index';
import { restore } from './snapshot';

/** Null if it is no JSON object: the readers of samples then take it, or say what is wrong with it. */
async function readStored(file: SourceFile): Promise<Record<string, unknown> | null> {
  try {
    return await readJsonObject(file);
  } catch (error) {
    if (/^\s*\{\s*"kind":\s*"tightbit-/.test(await file.blob.slice(0, 64).text())) throw error;
    return null;
  }
}

function applyRecipe(value: unknown, source: string): void {
  const recipe = parseRecipe(value, source);
  const refusal = refusalOf(recipe);
  if (refusal) throw new InputError(`${source}: ${refusal}`);
  changeRecipe(recipe);
  if (!useWorkspace.getState().opened?.model)
    notify('notice', `The recipe of ${source} is set. Add a model and its samples to use it.`);
}

/** A project is whole, so the files that came with it are left aside. */
export async function openProject(file: File, given: File[]): Promise<void> {
  await move(() => restore((job) => readArchive({ name: file.name, blob: file }, job)));
  const others = given.filter((other) => other !== file).map(({ name }) => name);
  if (others.length > 0 && !useWorkspace.getState().message)
    notify('notice', `${file.name} is open. A project comes alone, so ${listed(others, 3)} was left aside.`);
}

/** Opens a sweep, a recipe or a report's recipe. False if the file is none of these. */
export async function openStored(file: SourceFile): Promise<boolean> {
  try {
    const value = await readStored(file);
    if (!value) return false;
    const keys = Object.keys(value);
    if (value.kind === 'tightbit-sweep') await adoptSweep(parseSweep(value, file.name), file.name);
    else if (keys.includes('recipe') && keys.includes('metric')) {
      const data = checked(givenOptionsSchema.optional(), value.data, `${file.name}: data`);
      applyRecipe(value.recipe, file.name);
      if (data) adoptDataOptions(data);
    } else if (keys.length > 0 && keys.every((key) => Object.hasOwn(recipeSchema.shape, key)))
      applyRecipe(value, file.name);
    else return false;
  } catch (error) {
    notify('error', messageOf(error));
  }
  return true;
}
