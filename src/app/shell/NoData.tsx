import type { ReactNode } from 'react';
import { setDataOptions } from '../state/workspace';

async function roundWeights(): Promise<void> {
  // The recipe's store is part of the studio's script, which the start page does not wait for.
  const { startWithoutData } = await import('../state/studio');
  startWithoutData();
  setDataOptions({ synthetic: true });
}

/** The ways on for a model that has no samples. */
export function NoData(): ReactNode {
  return (
    <section className="demos" aria-label="Without data">
      <h3 className="eyebrow">Or go on without data</h3>
      <button className="demo" onClick={() => void roundWeights()}>
        <strong>Round the weights only</strong>
        <span>RTN with float activations. The exported file needs no data; random inputs only score it.</span>
      </button>
      <button className="demo" onClick={() => setDataOptions({ synthetic: true })}>
        <strong>Use synthetic inputs</strong>
        <span>
          Every method runs, on random inputs. The overflow guarantee holds, but quality is not to be trusted.
        </span>
      </button>
    </section>
  );
}
