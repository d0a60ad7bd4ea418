import { workerLoop, type WorkerData } from './worker-loop';

addEventListener('message', ({ data }: MessageEvent<WorkerData>) => workerLoop(data));
