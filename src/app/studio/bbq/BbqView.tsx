import { useEffect, useId, useState, type ReactNode } from 'react';
import { messageOf } from '../../../base/errors';
import { LOW_BITS } from '../../../numerics/formats';
import type { LayerWalk } from '../../../pipeline/bbq/layer';
import type { LowBits } from '../../../pipeline/bbq/walk';
import { wantedRotation } from '../../../pipeline/layout';
import { workerTasks } from '../../engine/bridge';
import type * as bbqTasks from '../../engine/tasks/bbq';
import { counted, sentence } from '../../format';
import { pauseNeighbours } from '../../state/scheduler';
import { useStudio } from '../../state/studio';
import { useWorkspace } from '../../state/workspace';
import { BBQ_CAUTION } from '../describe';
import type { ViewProps } from '../views';
import './bbq.css';
import { Entropies } from './Entropies';
import { Steps } from './Steps';

const tasks = workerTasks<typeof bbqTasks>('bbq');
const SIDES = ['weights', 'activations'] as const;

interface Outcome {
  walk?: LayerWalk;
  failure?: string;
}

/** Empty until the worker has answered this very request. */
function useWalk(layer: string): Outcome {
  const opened = useWorkspace((state) => state.opened);
  const rotation = useStudio(({ recipe }) => wantedRotation({ ...recipe, weights: 'bbq4' }));
  const [answer, setAnswer] = useState<Outcome & { request: unknown[] }>({ request: [] });
  useEffect(() => {
    const controller = new AbortController();
    const finish = (outcome: Outcome): void => {
      if (!controller.signal.aborted) setAnswer({ ...outcome, request: [opened, layer, rotation] });
    };
    pauseNeighbours();
    tasks.walk({ signal: controller.signal }, layer, rotation).then(
      (walk) => finish({ walk }),
      (error: unknown) => finish({ failure: messageOf(error) }),
    );
    return () => controller.abort();
  }, [opened, layer, rotation]);
  return [opened, layer, rotation].every((part, i) => part === answer.request[i]) ? answer : {};
}

interface RadioProps<Value> {
  label: string;
  values: readonly Value[];
  chosen: Value;
  nameOf: (value: Value) => string;
  choose: (value: Value) => void;
}

function Radios<Value extends string | number>({
  label,
  values,
  chosen,
  nameOf,
  choose,
}: RadioProps<Value>): ReactNode {
  const name = useId();
  return (
    <div className="choices" role="radiogroup" aria-label={label}>
      {values.map((value) => (
        <label key={value}>
          <input type="radio" name={name} checked={value === chosen} onChange={() => choose(value)} />
          {nameOf(value)}
        </label>
      ))}
    </div>
  );
}

export default function BbqView({ model: { layers } }: ViewProps): ReactNode {
  const [picked, setPicked] = useState<string | null>(null);
  const [side, setSide] = useState<(typeof SIDES)[number]>('weights');
  const [bits, setBits] = useState<LowBits>(3);
  const layer = layers.find(({ name }) => name === picked) ?? layers.find(({ role }) => role === 'body') ?? layers[0];
  const { walk, failure } = useWalk(layer.name);
  const shown = walk?.[side];
  const width = shown?.widths.find((each) => each.bits === bits);
  const ofWeights = side === 'weights';
  return (
    <>
      <section className="card" aria-label="BBQ’s steps">
        <header>
          <h2>A layer through BBQ</h2>
          <p className="hint">
            Bell Box Quantization rotates values into a bell curve, then flattens the bell into a box.
          </p>
          <p className="caution">{BBQ_CAUTION}</p>
        </header>
        <div className="bbq-pickers">
          <select aria-label="Layer" value={layer.name} onChange={(event) => setPicked(event.target.value)}>
            {layers.map(({ name }) => (
              <option key={name} value={name}>
                {name}
              </option>
            ))}
          </select>
          <Radios
            label="Tensor"
            values={SIDES}
            chosen={side}
            choose={setSide}
            nameOf={(each) => (each === 'weights' ? 'Weights' : 'Input activations')}
          />
          <Radios label="Width" values={LOW_BITS} chosen={bits} choose={setBits} nameOf={(b) => counted(b, 'bit')} />
        </div>
        {failure ? (
          <p className="banner error" role="alert">
            {sentence(failure)}
          </p>
        ) : walk && shown && width ? (
          <>
            <Steps
              walk={shown}
              width={width}
              block={walk.block}
              unit={ofWeights ? 'each channel' : 'the whole tensor'}
            />
            <footer className="hint">
              {ofWeights
                ? `From ${shown.columns} of the layer’s ${counted(layer.outputs, 'channel')}.`
                : `From ${counted(shown.columns, 'row')} of the layer’s input on the first calibration batch.`}
            </footer>
          </>
        ) : (
          <p className="placeholder">
            {walk ? 'An embedding reads indices, so it has no activations.' : 'Reading the layer…'}
          </p>
        )}
      </section>
      {width && (
        <section className="card" aria-label="Entropy by quantizer">
          <header>
            <h2>Entropy and error</h2>
            <p className="hint">
              Entropy is the information in the codes; it reaches the ceiling when all are equally common. Error is the
              power of the rounding error over that of these {side}; lower is better. More entropy need not mean less
              error.
            </p>
          </header>
          <Entropies width={width} />
          <footer className="hint">
            Each rounds to its own levels, with no solver. The integers are symmetric, so above 1 bit they leave one
            code unused. NF4 exists only at 4 bits, and has a scale for every 64 values.
          </footer>
        </section>
      )}
    </>
  );
}
