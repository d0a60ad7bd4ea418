// The site's build resolves "zod" to this file, so the setting precedes every schema, in the page and in each worker.
import { config } from 'zod/v4/core';

// Otherwise zod tries `new Function`, and the browser reports even the attempt as a violation of the policy.
config({ jitless: true });

export * from 'zod/v4';
