import { openNodeRuntime } from '../node';

export const runtime = await openNodeRuntime();
