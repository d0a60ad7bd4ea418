import type { SourceFile } from '../../base/files';
import { addFiles } from '../state/workspace';

const INDEX_VERSION = 1;

export interface Demo {
  id: string;
  title: string;
  description: string;
  credit: string;
  files: string[];
  /** The names of a classifier's classes. */
  classes?: string[];
}

async function fetchDemoFile(path: string, signal?: AbortSignal): Promise<Response> {
  const response = await fetch(`./demos/${path}`, { signal }).catch((cause: unknown) => {
    throw new Error(`demos/${path}: the server could not be reached`, { cause });
  });
  if (!response.ok) throw new Error(`demos/${path}: the server answered ${response.status}`);
  return response;
}

export async function listDemos(): Promise<Demo[]> {
  const index = (await (await fetchDemoFile('index.json')).json()) as { version: number; demos: Demo[] };
  if (index.version !== INDEX_VERSION) throw new Error(`demos/index.json: version ${index.version} is not known`);
  return index.demos;
}

export function demoFiles(id: string, names: string[], signal?: AbortSignal): Promise<SourceFile[]> {
  const fetchFile = async (path: string): Promise<SourceFile> => ({
    name: path,
    blob: await (await fetchDemoFile(path, signal)).blob(),
  });
  return Promise.all(names.map((name) => fetchFile(`${id}/${name}`)));
}

export function openDemo({ id, files }: Demo): Promise<boolean> {
  return addFiles(({ signal }) => demoFiles(id, files, signal), { alone: true, origin: { demo: id } });
}
