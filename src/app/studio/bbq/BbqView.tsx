import { useCallback, type ReactNode } from 'react';
import type { Job } from '../../../base/job';
import { LOW_BITS } from '../../../numerics/formats';
import type { LayerTrace } from '../../../studies/bbq/layer';
import type { LowBits } from '../../../studies/bbq/steps';
import { wantedRotation } from '../../../transforms/rotation';
import { workerTasks } from '../../engine/bridge';
import type * as bbqTasks from '../../engine/tasks/bbq';
import { counted } from '../../format';
import { useKept, useKeptChoice } from '../../state/kept';
import { useStudio } from '../../state/studio';
import { Awaited } from '../Awaited';
import { LayerPicker } from '../controls/LayerPicker';
import { Radios } from '../controls/Radios';
import { BBQ_CAUTION } from '../describe';
import { useAnswer, type Answer } from '../useAnswer';
import type { ViewProps } from '../view-props';
import './bbq.css';
import { Entropies } from './Entropies';
import { Steps } from './Steps';

const tasks = workerTasks<typeof bbqTasks>('bbq');
const SIDES = ['weights', 'activations'] as const;

function useTrace(layer: string): Answer<LayerTrace> {
  const rotation = useStudio(({ recipe }) => wantedRotation({ ...recipe, weights: 'bbq4' }));
  return useAnswer(useCallback((job: Job) => tasks.trace(job, layer, rotation), [layer, rotation]));
}

export default function BbqView({ model: { layers } }: ViewProps): ReactNode {
  const [picked, setPicked] = useKept('layer', '');
  const [side, setSide] = useKeptChoice('bbq tensor', SIDES);
  const [bits, setBits] = useKeptChoice<LowBits>('bbq bits', LOW_BITS, 3);
  const layer = layers.find(({ name }) => name === picked) ?? layers.find(({ role }) => role === 'body') ?? layers[0];
  const { value: trace, failure } = useTrace(layer.name);
  const shown = trace?.[side];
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
        <div className="pickers">
          <LayerPicker names={layers.map(({ name }) => name)} chosen={layer.name} choose={setPicked} />
          <Radios
            label="Tensor"
            values={SIDES}
            chosen={side}
            choose={setSide}
            nameOf={(each) => (each === 'weights' ? 'Weights' : 'Input activations')}
          />
          <Radios label="Width" values={LOW_BITS} chosen={bits} choose={setBits} nameOf={(b) => counted(b, 'bit')} />
        </div>
        {trace && shown && width ? (
          <>
            <Steps
              trace={shown}
              width={width}
              block={trace.block}
              unit={ofWeights ? 'each channel' : 'the whole tensor'}
            />
            <footer className="hint">
              {ofWeights
                ? `From ${shown.columns} of the layer’s ${counted(layer.outputs, 'channel')}.`
                : `From ${counted(shown.columns, 'row')} of the layer’s input on the first calibration batch.`}
            </footer>
          </>
        ) : (
          <Awaited failure={failure}>
            {trace ? 'An embedding reads indices, so it has no activations.' : 'Reading the layer…'}
          </Awaited>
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
