// The environment variables of the Hugging Face clients.
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../../base/errors';
import { DEFAULT_HUB } from '../../hf/hub/address';
import type { HubSettings } from '../../hf/hub/remote';
import { attempt } from './files';
import { HubCache } from './hub-cache';

/** An empty variable counts as unset. */
function pathIn(variable: string): string | undefined {
  return process.env[variable]?.replace(/^~(?=$|[/\\])/, homedir) || undefined;
}

function readToken(home: string): string {
  const path = pathIn('HF_TOKEN_PATH') ?? join(home, 'token');
  const given = process.env.HF_TOKEN?.trim();
  const token = given || (existsSync(path) ? attempt(path, () => readFileSync(path, 'utf8')).trim() : '');
  // The error of a header that cannot be sent would quote it.
  if (/[^!-~]/.test(token)) throw new InputError(`${given ? 'HF_TOKEN' : path}: not an access token`);
  return token;
}

/** The token belongs to the Hub of the environment, so another that is `chosen` for one run does not see it. */
export function hubSettings(chosen?: string): HubSettings {
  const home = pathIn('HF_HOME') ?? join(pathIn('XDG_CACHE_HOME') ?? join(homedir(), '.cache'), 'huggingface');
  const endpoint = process.env.HF_ENDPOINT || DEFAULT_HUB;
  const token = readToken(home);
  return {
    hub: chosen ?? endpoint,
    store: new HubCache(pathIn('HF_HUB_CACHE') ?? pathIn('HUGGINGFACE_HUB_CACHE') ?? join(home, 'hub')),
    login: token && URL.canParse(endpoint) ? { token, origin: new URL(endpoint).origin } : undefined,
    offline: /^(1|on|yes|true)$/i.test(process.env.HF_HUB_OFFLINE ?? ''),
  };
}
