import { InputError } from '../../base/errors';

export const DEFAULT_HUB = 'https://huggingface.co';

/** A file, or with `isFolder` a folder, in a repository. The root is the folder "". */
export interface HubAddress {
  repository: string;
  revision: string;
  path: string;
  isFolder: boolean;
}

const NAME = /^(\w[\w.-]*(?:\/\w[\w.-]*)?)(?:@(\S+))?$/;
const PAGE = /^(\w[\w.-]*(?:\/\w[\w.-]*)??)(?:\/(tree|blob|resolve|raw)\/(refs\/\w+\/[^/]+|[^/]+)(?:\/(.+))?)?$/;
const HUB_HOST = /^(https?:\/\/)?(www\.)?(huggingface|hf)\.co\//i;

export function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

export function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/** `hub` has no final slash. A link to the public Hub is looked up at `hub` too, which may be a mirror. */
export function parseAddress(source: string, hub: string): HubAddress | URL {
  const text = source.trim().replace(HUB_HOST, () => `${hub}/`);
  const name = NAME.exec(text);
  if (name) return { repository: name[1], revision: name[2] ?? 'main', path: '', isFolder: true };
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) {
    throw new InputError(`${JSON.stringify(source)} is neither an http(s) URL nor a repository such as owner/name`);
  }
  const url = new URL(text);
  if (url.username || url.password) throw new InputError(`${url.host}: a URL with a password cannot be opened`);
  const plain = url.origin + url.pathname;
  if (!plain.startsWith(`${hub}/`)) return url;
  const rest = plain.slice(hub.length + 1).replace(/\/+$/, '');
  const page = PAGE.exec(rest);
  if (!page || (!page[2] && /\.(onnx|safetensors|json|npy)$/i.test(rest))) return url;
  const [, repository, view = 'tree', revision = 'main', path = ''] = page;
  return { repository, revision: decodePath(revision), path: decodePath(path), isFolder: view === 'tree' };
}
