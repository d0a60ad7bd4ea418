import { fileURLToPath } from 'node:url';
import type { Plugin } from 'vite';
import { CONTENT_SECURITY_POLICY } from '../../src/base/site-policy.ts';

const ZOD_WITHOUT_EVAL = fileURLToPath(new URL('../../src/app/hosting/zod.ts', import.meta.url));
const CHARSET = /<meta charset[^>]*>/;

/** Puts the built page under the content security policy. The development server needs inline scripts. */
export function securityPolicy(): Plugin {
  return {
    name: 'tightbit-security-policy',
    apply: 'build',
    config: () => ({ resolve: { alias: [{ find: /^zod$/, replacement: ZOD_WITHOUT_EVAL }] } }),
    transformIndexHtml(html) {
      // The policy covers only what follows it, and the character set must come first.
      if (!CHARSET.test(html)) throw new Error('index.html has no <meta charset> for the policy to follow.');
      const tag = `<meta http-equiv="Content-Security-Policy" content="${CONTENT_SECURITY_POLICY}" />`;
      return html.replace(CHARSET, (charset) => `${charset}\n    ${tag}`);
    },
  };
}
