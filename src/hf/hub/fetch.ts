import { InputError } from '../../base/errors';
import { readBytes, type SourceFile } from '../../base/files';
import { subJob, type Job } from '../../base/job';
import { readJsonObject } from '../../base/json';
import { baseName } from '../../base/paths';
import { listed } from '../../base/wording';
import { AUXILIARY_FILES, isNamedTemplate } from '../../model/auxiliary-files';
import { decodeModel } from '../../onnx/codec';
import { externalLocations } from '../../onnx/external-data';
import { architectureOf, withExportAdvice } from '../architectures';
import { shardNames } from '../checkpoint';
import { Config } from '../config';
import { INDEX_SUFFIX, readIndex } from '../folder';
import { checkSteps, readSteps } from '../pooling';
import { DEFAULT_HUB, parseAddress, type HubAddress } from './address';
import { remoteBeside, remoteRepository, type HubSettings, type Remote } from './remote';
import { Unavailable } from './request';
import { BLOB_STORE } from './store';

function splitPath(path: string): [folder: string, name: string] {
  const cut = path.lastIndexOf('/') + 1;
  return [path.slice(0, cut), path.slice(cut)];
}

/** One after another, each with its share of the progress. */
async function downloadAll(remote: Remote, paths: string[], job: Job): Promise<SourceFile[]> {
  const share = (path: string): number => remote.files?.get(path)?.size || 1;
  const total = paths.reduce((sum, path) => sum + share(path), 0);
  const files: SourceFile[] = [];
  let done = 0;
  for (const path of paths)
    files.push(await remote.get(path, subJob(job, done / total, (done += share(path)) / total)));
  return files;
}

/** A file that the model may lack: beside it, or else at the root. */
async function optionalFile(remote: Remote, folder: string, name: string, { signal }: Job): Promise<SourceFile[]> {
  const path = remote.files ? [folder + name, name].find((known) => remote.files?.has(known)) : folder + name;
  if (!path) return [];
  try {
    return [await remote.get(path, { signal }, folder + name)];
  } catch (error) {
    // A 404 without CORS headers looks like a network failure. Only the configuration changes what the model is.
    const absent = error instanceof Unavailable || (error instanceof InputError && name !== 'config.json');
    if (absent && !remote.files) return [];
    throw error;
  }
}

/** The files that describe the model's inputs and outputs, but for `config.json`. */
async function auxiliaryFiles(remote: Remote, folder: string, job: Job): Promise<SourceFile[]> {
  const files: SourceFile[] = [];
  const add = async (name: string): Promise<number> => files.push(...(await optionalFile(remote, folder, name, job)));
  if (!remote.files) {
    // A server that lists nothing is asked for the likeliest only.
    if (await add('tokenizer.json')) await add('tokenizer_config.json');
    return files;
  }
  for (const name of AUXILIARY_FILES.filter((each) => each !== 'config.json')) await add(name);
  for (const path of remote.files.keys())
    if (path.startsWith(folder) && isNamedTemplate(path.slice(folder.length))) await add(path.slice(folder.length));
  const list = files.find(({ name }) => baseName(name) === 'modules.json');
  for (const { path, type } of list ? await readSteps(list) : [])
    if (type === 'Pooling') await add(`${path}/config.json`);
  return files;
}

async function checkBuildable(remote: Remote, folder: string, config: SourceFile, job: Job): Promise<void> {
  const { kind } = architectureOf(new Config(config.name, await readJsonObject(config)));
  if (kind !== 'encoder' || !remote.files) return;
  for (const list of await optionalFile(remote, folder, 'modules.json', job)) checkSteps(await readSteps(list), list);
}

async function fetchSafetensors(remote: Remote, path: string, job: Job): Promise<SourceFile[]> {
  const [folder, name] = splitPath(path);
  const configs = await optionalFile(remote, folder, 'config.json', job);
  // What the importer would refuse is refused before the long download.
  for (const file of configs) await checkBuildable(remote, folder, file, job);
  const index = name.endsWith(INDEX_SUFFIX) ? await remote.get(path, { signal: job.signal }) : null;
  const shards = index ? [...new Set((await readIndex(index)).values())] : shardNames(name);
  const stray = shards.find((shard) => /[/\\]|^\.*$/.test(shard));
  if (stray !== undefined) throw new InputError(`${path}: the shard ${JSON.stringify(stray)} does not lie beside it`);

  const weights = await downloadAll(
    remote,
    shards.map((shard) => folder + shard),
    job,
  );
  const others = configs.length > 0 ? await auxiliaryFiles(remote, folder, job) : [];
  return [...weights, ...(index ? [index] : []), ...configs, ...others];
}

async function externalDataOf(file: SourceFile): Promise<string[]> {
  const proto = await readBytes(file)
    .then((bytes) => decodeModel(bytes, file.name))
    // The loader says what a file is when it is not ONNX.
    .catch(() => null);
  return proto ? externalLocations(proto, file.name) : [];
}

async function fetchFile(remote: Remote, path: string, job: Job): Promise<SourceFile[]> {
  if (/\.safetensors(\.index\.json)?$/i.test(path)) return fetchSafetensors(remote, path, job);
  const [folder] = splitPath(path);
  // Whether external data follows is known only once the graph is here.
  const model = await remote.get(path, subJob(job, 0, 0.5));
  if (/\.npy$/i.test(path)) return [model];
  const paths = (await externalDataOf(model)).map((location) => folder + location);
  const data = await downloadAll(remote, paths, subJob(job, 0.5, 1));
  const others = await auxiliaryFiles(remote, folder, job);
  const configs = remote.files ? await optionalFile(remote, folder, 'config.json', job) : [];
  return [model, ...data, ...others, ...configs];
}

/** Safetensors where the importer can build their graph, or else an ONNX file. */
async function choosePath(remote: Required<Remote>, { repository, path }: HubAddress, job: Job): Promise<string> {
  const folder = path && `${path}/`;
  const inside = [...remote.files.keys()].filter((known) => known.startsWith(folder));
  const pick = (pattern: RegExp, usual: string[]): string[] => {
    const found = usual.map((name) => folder + name).find((known) => inside.includes(known));
    return found ? [found] : inside.filter((known) => pattern.test(known));
  };
  const weights = pick(/\.safetensors$/i, ['model.safetensors', `model${INDEX_SUFFIX}`]);
  const graphs = pick(/\.onnx$/i, ['model.onnx', 'onnx/model.onnx', 'onnx/decoder_model.onnx']);
  const buildable = async (): Promise<boolean> => {
    const [file] = await optionalFile(remote, folder, 'config.json', job);
    try {
      if (file) await checkBuildable(remote, folder, file, job);
      return !!file;
    } catch {
      return false;
    }
  };
  const choices = graphs.length === 0 || (weights.length === 1 && (await buildable())) ? weights : graphs;
  if (choices.length === 1) return choices[0];
  if (choices.length > 1) throw new InputError(`${repository}: several models (${listed(choices, 3)}); link to one`);
  const others = inside.filter((known) => /\.(bin|pth?|ckpt|gguf|h5|tflite|msgpack)$/i.test(known));
  const hint = others.length > 0 ? `; convert ${listed(others, 3)} to one of those` : '';
  throw new InputError(`${repository}: no safetensors or ONNX file${path && ` in ${path}`}${hint}`);
}

/** Downloads what `loadModel` needs, given a file's URL, a link into the Hub, or `owner/name[@revision]`. */
export async function fetchModel(source: string, job: Job, options: Partial<HubSettings> = {}): Promise<SourceFile[]> {
  const hub = (options.hub ?? DEFAULT_HUB).replace(/\/+$/, '');
  if (!URL.canParse(hub)) throw new InputError(`The hub ${JSON.stringify(hub)} is not a URL`);
  const { store = BLOB_STORE } = options;
  const address = parseAddress(source, hub);
  let files: SourceFile[];
  if (address instanceof URL) {
    const { remote, path } = remoteBeside(address, store);
    files = await fetchFile(remote, path, job);
  } else {
    const remote = await remoteRepository(address, { ...options, hub, store }, job);
    const path = address.isFolder ? await choosePath(remote, address, job) : address.path;
    files = await fetchFile(remote, path, job).catch((error: unknown) => {
      throw withExportAdvice(error, address.repository);
    });
  }
  job.onProgress?.({ phase: 'reading', detail: files[0].name, fraction: 1 });
  return files;
}
