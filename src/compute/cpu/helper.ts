import { helperLoop, type Briefing } from './helper-loop';

addEventListener('message', ({ data }: MessageEvent<Briefing>) => helperLoop(data));
