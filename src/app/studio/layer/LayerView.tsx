import { useMemo, type ReactNode } from 'react';
import type { LayerPicture } from '../../../studies/inference/layer-picture';
import { workerTasks } from '../../engine/bridge';
import type * as inferenceTasks from '../../engine/tasks/inference';
import { useKept, useKeptChoice } from '../../state/kept';
import { useHeldFile, useReport } from '../../state/studio';
import { Awaited, UNMEASURED } from '../Awaited';
import { Bars } from '../charts/Bars';
import { LayerPicker } from '../controls/LayerPicker';
import { Radios } from '../controls/Radios';
import { useAnswer, type Question } from '../useAnswer';
import { HeatMap } from './HeatMap';
import './layer.css';

const tasks = workerTasks<typeof inferenceTasks>('inference');

const PARTS = {
  weights: { title: 'Weights', unit: 'Float weight', caption: 'What is to be rounded.' },
  codes: { title: 'Codes', unit: 'Code', caption: 'What the file holds. A narrow accumulator drives them to zero.' },
  error: {
    title: 'Error',
    unit: 'Quantized − float',
    caption: 'A solver errs on purpose here to cancel error elsewhere.',
  },
};
type Part = keyof typeof PARTS;

function Pictures({ picture }: { picture: LayerPicture }): ReactNode {
  const [wanted, setWanted] = useKeptChoice('heat map', Object.keys(PARTS) as Part[], 'codes');
  const parts = (Object.keys(PARTS) as Part[]).flatMap((part) =>
    picture[part] ? { part, ...PARTS[part], ...picture[part] } : [],
  );
  const mapped = parts.find(({ part }) => part === wanted) ?? parts[0];
  return (
    <>
      <div className="histograms">
        {parts.map(({ part, title, unit, caption, histogram }) => (
          <figure key={part}>
            <h3>{title}</h3>
            <Bars label={`Histogram of the ${part}`} histogram={histogram} unit={unit} />
            <figcaption className="hint">{caption}</figcaption>
          </figure>
        ))}
      </div>
      <figure className="heat-map">
        <div className="pickers">
          <h3>Heat map</h3>
          <Radios
            label="Heat map of"
            values={parts.map(({ part }) => part)}
            chosen={mapped.part}
            choose={setWanted}
            nameOf={(part) => PARTS[part].title}
          />
        </div>
        <HeatMap name={mapped.part} map={mapped.map} inputs={picture.inputs} outputs={picture.outputs} />
        <figcaption className="hint">
          A cell that covers several values shows the largest.
          {picture.transformed && ' The weights are shown after smoothing and rotation, as the solver gets them.'}
        </figcaption>
      </figure>
    </>
  );
}

export default function LayerView(): ReactNode {
  const report = useReport();
  const measured = useHeldFile() !== null;
  const [picked, setPicked] = useKept('layer', '');
  const names = report?.layers.filter(({ status }) => status === 'quantized').map(({ name }) => name) ?? [];
  const name = names.find((each) => each === picked) ?? names.at(0);
  const question = useMemo(
    (): Question<LayerPicture> | null =>
      measured && report && name !== undefined ? (job) => tasks.layer(job, report.recipe, name) : null,
    [measured, report, name],
  );
  const { value: picture, failure } = useAnswer(question);
  return (
    <section className="card" aria-label="One layer">
      <header>
        <h2>
          One layer <span className="tag measured">Measured</span>
        </h2>
        {name !== undefined && <LayerPicker names={names} chosen={name} choose={setPicked} />}
      </header>
      {picture ? (
        <Pictures picture={picture} />
      ) : (
        <Awaited failure={failure}>{measured ? 'Reading the layer…' : UNMEASURED}</Awaited>
      )}
    </section>
  );
}
