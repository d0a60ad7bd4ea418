import { InputError } from '../../base/errors';

/** The server answered, and has no such file for us. */
export class Unavailable extends InputError {}

/** A failure that another try may not meet. */
export class Interrupted extends InputError {}

const RETRY_DELAYS_MS = [200, 1000, 3000];

/** A token, and the one origin that may see it. */
export interface Login {
  token: string;
  origin: string;
}

function refusal(name: string, { host }: URL, { status, headers }: Response): InputError {
  const code = headers.get('x-error-code');
  const remedy = import.meta.env.SSR ? 'set HF_TOKEN' : 'download its files and open them here';
  if (code === 'GatedRepo') return new InputError(`${name}: the repository is gated; accept its terms, and ${remedy}`);
  if (code === 'RevisionNotFound') return new InputError(`${name}: the repository has no such branch, tag or commit`);
  // Without a login, the Hub answers 401 for a repository that does not exist.
  if (code === 'RepoNotFound' || status === 401) {
    return new Unavailable(`${name}: not found at ${host}, or private (HTTP ${status}); check the name, or ${remedy}`);
  }
  if (status === 404 || status === 410) return new Unavailable(`${name}: not found at ${host} (HTTP ${status})`);
  if (status === 403) return new Unavailable(`${name}: ${host} denies access (HTTP 403)`);
  const Failure = status >= 500 || status === 408 || status === 429 ? Interrupted : InputError;
  return new Failure(`${name}: ${host} answered HTTP ${status}; try again later`);
}

function whyUnreachable(url: URL, error: unknown): string {
  if (import.meta.env.SSR) {
    const cause = (error as { cause?: { code?: string; message?: string } }).cause;
    const hint = /CERT|SIGNATURE/.test(cause?.code ?? '') ? '; name your authority in NODE_EXTRA_CA_CERTS' : '';
    return `the network failed (${cause?.message || cause?.code || 'no answer'})${hint}`;
  }
  if (/^http:\/\/(?!(localhost|127\.0\.0\.1)[:/])/.test(url.href)) {
    return 'the page fetches from other machines only over https';
  }
  // A browser does not tell a page which of the two it was.
  return 'the network failed, or the server does not allow other sites to read it (CORS)';
}

/** A `fetch` that gives a successful response, or an error about `name`. */
export function requester(name: string, signal: AbortSignal | undefined, login?: Login): typeof fetch {
  return async (input, init) => {
    const url = new URL(input instanceof Request ? input.url : input);
    const headers = new Headers(init?.headers);
    // `fetch` itself drops this header at a redirect to another origin.
    if (url.origin === login?.origin) headers.set('authorization', `Bearer ${login.token}`);
    const response = await fetch(url, { headers, signal, credentials: 'omit' }).catch((cause: unknown) => {
      signal?.throwIfAborted();
      throw new Interrupted(`${name}: cannot reach ${url.host}; ${whyUnreachable(url, cause)}`, { cause });
    });
    if (response.ok) return response;
    await response.body?.cancel().catch(() => undefined);
    throw refusal(name, url, response);
  };
}

/** Waits before another try, or throws `error` if there is to be none. `failures` counts those before it. */
export async function backOff(error: unknown, failures: number, signal: AbortSignal | undefined): Promise<void> {
  signal?.throwIfAborted();
  if (!(error instanceof Interrupted) || failures >= RETRY_DELAYS_MS.length) throw error;
  await new Promise((resolve) => setTimeout(resolve, RETRY_DELAYS_MS[failures]));
}
