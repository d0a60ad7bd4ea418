import { expose } from 'comlink';
import type { Emit } from '../../bench/rows';
import { describeBackends, runSuite } from '../../bench/run';
import type { EngineSuite } from '../../bench/suites';

const bench = {
  describe: () => describeBackends(navigator.gpu),
  async run(suite: EngineSuite, emit: Emit): Promise<void> {
    // Rows go by a channel of their own, and must have arrived before the page ends this worker.
    const sent: unknown[] = [];
    await runSuite(suite, navigator.gpu, (row) => sent.push(emit(row)));
    await Promise.all(sent);
  },
};

export type Bench = typeof bench;
expose(bench);
