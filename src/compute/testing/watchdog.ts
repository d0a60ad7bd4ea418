import type { DispatchLimits } from '../webgpu/dispatch';
import { openTestGpu } from './backends';

/** Barriers may not be inside a loop that some invocations leave. */
const UNWATCHED = ['factor_block', 'gemm_shared'];

function watched(source: string, shader: string): string {
  if (UNWATCHED.includes(shader)) return source;
  const counting = source
    .replace(/\/\/.*/g, '')
    .replace(/(struct Params \{[^}]*?),?\s*\}/, '$1, allowed: f32 }')
    .replace(/\bfor \(([^;\n]*);([^;\n]*);/g, 'for ($1; ($2) && inTime();');
  return `${counting}\nvar<private> turns: i32;\nfn inTime() -> bool { turns++; return turns <= i32(p.allowed); }`;
}

/** A GPU that ends the loops of any invocation which takes more steps than its launch declares, and so spoils its result. */
export async function openWatchedGpu(limits?: DispatchLimits) {
  const backend = await openTestGpu(watched, limits);
  const launch = backend.launch.bind(backend);
  backend.launch = (each) => launch({ ...each, floats: { ...each.floats, allowed: each.steps } });
  return backend;
}
