// What a browser is told about the site, by its meta tag, by `tightbit` and by the service worker alike.

const DIRECTIVES = {
  'default-src': "'none'",
  'script-src': "'self' 'wasm-unsafe-eval'",
  // jax-js starts its threads from a blob, which inherits this policy.
  'worker-src': "'self' blob:",
  // An open Radix dialog locks scrolling with a style element whose text depends on the scroll bar's width.
  'style-src': "'self' 'unsafe-inline'",
  'img-src': "'self' data: blob:",
  // Models come from whatever address the user gives. A policy has no way to write [::1].
  'connect-src': "'self' https: http://localhost:* http://127.0.0.1:*",
  // The Benchmark panel works a second copy of the page.
  'frame-src': "'self'",
  'base-uri': "'none'",
  'form-action': "'none'",
};

export const CONTENT_SECURITY_POLICY = Object.entries(DIRECTIVES)
  .map((directive) => directive.join(' '))
  .join('; ');

/** Cross-origin isolation lets threads share memory. The page also works without it. */
export const ISOLATION_HEADERS = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

/** A meta tag does not reach workers: each takes its policy from the headers of its own script. */
export const SITE_HEADERS = { ...ISOLATION_HEADERS, 'Content-Security-Policy': CONTENT_SECURITY_POLICY };
