import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { Option } from 'commander';
import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import { labelsFileName } from '../../data/text/questions';
import { fetchModel } from '../../hf/hub/fetch';
import { AUXILIARY_FILES } from '../../model/auxiliary-files';
import { externalLocations } from '../../onnx/external-data';
import { readModel } from '../../onnx/read';
import { isLoneMatrix } from '../open-model';
import { sortFiles } from '../sort-files';
import { attempt, openFile, refuseProject } from './files';
import { hubSettings } from './hub-settings';

const SIDE_FILES = [...AUXILIARY_FILES, '1_Pooling/config.json'];

export const MODEL_HELP = 'an ONNX, safetensors or .npy file, a folder, a URL, or a Hub name such as owner/model';

export function hubOption(): Option {
  return new Option(
    '--hub <url>',
    'the host that Hub names are fetched from (default: HF_ENDPOINT, or the public Hub)',
  );
}

function isFolder(path: string): boolean {
  return attempt(path, () => statSync(path)).isDirectory();
}

/** In the Hugging Face cache, the files of `models--…/snapshots/COMMIT` are links into `models--…/blobs`. */
function blobsFor(folder: string): string | null {
  for (let at = folder; at !== dirname(at); at = dirname(at)) {
    const repository = dirname(dirname(at));
    if (basename(dirname(at)) === 'snapshots' && basename(repository).startsWith('models--'))
      return join(repository, 'blobs');
  }
  return null;
}

/** A model comes from someone else, so neither the names in it nor its links may reach the user's other files. */
function confine(path: string, folder: string): void {
  const leaves = (from: string, to: string): boolean => {
    const way = relative(from, to);
    return way.split(sep)[0] === '..' || isAbsolute(way);
  };
  const linksOut = (): boolean => {
    const [home, target] = [realpathSync(folder), realpathSync(path)];
    return leaves(home, target) && dirname(target) !== blobsFor(home);
  };
  if (leaves(folder, path) || (existsSync(path) && linksOut())) {
    throw new InputError(`${path}: leads out of the model's folder; copy the file into it`);
  }
}

/** In order of name, without hidden files. `above` holds the folders on the way here, which a link may lead back to. */
function pathsUnder(folder: string, check?: (path: string) => void, above: string[] = []): string[] {
  const real = realpathSync(folder);
  if (above.includes(real)) return [];
  const names = attempt(folder, () => readdirSync(folder)).filter((name) => !name.startsWith('.'));
  return names.sort().flatMap((name) => {
    const path = join(folder, name);
    check?.(path);
    return isFolder(path) ? pathsUnder(path, check, [...above, real]) : [path];
  });
}

/** Files that are named but absent are left for the loader to ask for. */
async function filesBeside(path: string, file: SourceFile): Promise<SourceFile[]> {
  const folder = dirname(path);
  const weights = /\.(safetensors|json)$/i.test(path)
    ? readdirSync(folder).filter(
        (name) =>
          /-\d+-of-\d+\.|\.index\.json$/.test(path) &&
          /-\d+-of-\d+\.safetensors$|\.safetensors\.index\.json$/.test(name),
      )
    : externalLocations(await readModel(file), file.name);
  const paths = [...new Set([...weights, ...SIDE_FILES])]
    .map((name) => join(folder, name))
    .filter((each) => resolve(each) !== resolve(path));
  for (const each of paths) confine(each, folder);
  return Promise.all(paths.filter((each) => existsSync(each)).map(openFile));
}

/** A path that exists is never taken for a Hub name, nor is one that starts in a folder here or ends like a file. */
export function isRemote(source: string): boolean {
  if (/^https?:\/\//i.test(source)) return true;
  const isName = /^\w[\w.-]*\/\w[\w.-]*(@[\w./-]+)?$/.test(source);
  return isName && !existsSync(source.split('/')[0]) && !/\.(onnx|safetensors|np[yz]|json|bin|pt|gguf)$/i.test(source);
}

/** Everything that belongs to the MODEL argument of a command. */
export async function openModelFiles(
  source: string,
  { hub }: { hub?: string } = {},
  job: Job = {},
): Promise<SourceFile[]> {
  if (isRemote(source)) return fetchModel(source, job, hubSettings(hub));
  if (isFolder(source)) {
    const paths = pathsUnder(source, (path) => confine(path, source));
    const { model } = await sortFiles(await Promise.all(paths.map(openFile)));
    if (model.length === 0) throw new InputError(`${source}: the folder holds no model`);
    return model;
  }
  refuseProject(source);
  const file = await openFile(source);
  if (await isLoneMatrix([file])) return [file];
  const { model } = await sortFiles([file]);
  if (model.length === 0) throw new InputError(`${source}: samples or other arrays, not a model`);
  return [file, ...(await filesBeside(source, file))];
}

/** One data set: a file with its file of labels, or all the samples in a folder. */
export async function openDataFiles(path: string): Promise<SourceFile[]> {
  const folder = isFolder(path);
  const paths = folder ? pathsUnder(path) : [path, ...[labelsFileName(path)].filter((labels) => existsSync(labels))];
  const { data } = await sortFiles(await Promise.all(paths.map(openFile)));
  if (data.length === 0)
    throw new InputError(`${path}: ${folder ? 'the folder holds no samples' : 'a model, not samples'}`);
  return data;
}
