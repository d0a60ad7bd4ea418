import { useEffect, useState, type ReactNode } from 'react';
import type * as tasks from '../engine/tasks/sample';
import { messageOf } from '../../base/errors';
import { workerTasks } from '../engine/bridge';
import type { DataSummary } from '../engine/protocol';
import { fixed, significant } from '../format';
import { useWorkspace } from '../state/workspace';
import { Picture } from './Picture';

const { sampleAt } = workerTasks<typeof tasks>('sample');

function brief(value: number): string {
  return Number.isInteger(value) ? String(value) : significant(value, 3);
}

function Numbers({ values, listed }: { values: tasks.Values; listed: boolean }): ReactNode {
  const { name, dims, first, range } = values;
  const more = dims.reduce((product, dim) => product * dim, 1) > first.length;
  return (
    <p className="hint">
      {name} [{dims.join(', ')}], from {brief(range[0])} to {brief(range[1])}
      {listed && <code>{first.map(brief).join(' ') + (more ? ' …' : '')}</code>}
    </p>
  );
}

function Answer({ sample: { choices, label, output } }: { sample: tasks.Sample }): ReactNode {
  const classes = useWorkspace(({ opened }) => opened?.model?.classes);
  return (
    <div data-testid="answer">
      <h3 className="eyebrow">Float model’s {typeof choices[0]?.token === 'string' ? 'next token' : 'answer'}</h3>
      {choices.length === 0 && <Numbers values={output} listed />}
      {choices.map(({ index, token, probability }) => (
        <p key={index} className="line">
          {token === null ? (classes?.[index] ?? `Class ${index}`) : JSON.stringify(token)}
          <span>{fixed(100 * probability, 1)} %</span>
        </p>
      ))}
      {label !== null && (
        <p className={choices[0]?.index === label ? 'label agrees' : 'label'}>
          Label: {classes?.[label] ?? `class ${label}`}
          {choices.length > 0 && (choices[0].index === label ? ' (agrees)' : ' (differs)')}
        </p>
      )}
    </div>
  );
}

export function SampleView({ data }: { data: DataSummary }): ReactNode {
  const [place, setPlace] = useState(0);
  const [shown, setShown] = useState<{ sample?: tasks.Sample; failure?: string }>({});
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    void sampleAt({ signal }, place, data.resolved)
      .then(
        (sample) => ({ sample }),
        (error: unknown) => ({ failure: messageOf(error) }),
      )
      .then((result) => signal.aborted || setShown(result));
    return (): void => controller.abort();
  }, [place, data]);

  const { sample, failure } = shown;
  if (!sample) return <p className={failure ? 'caution' : 'placeholder'}>{failure ?? 'Running the float model…'}</p>;
  // A row of features may happen to have a square number of columns.
  const picture = data.resolved.imageSize || sample.inputs[0]?.dims.length === 4 ? sample.picture : null;
  return (
    <section className="sample" aria-label="Sample">
      <div className="line">
        <button onClick={() => setPlace(place - 1)}>Previous</button>
        <span title={sample.source}>
          {sample.index + 1} of {sample.count}
        </span>
        <button onClick={() => setPlace(place + 1)}>Next</button>
      </div>
      {picture && <Picture picture={picture} />}
      {sample.text !== null && <blockquote tabIndex={0}>{sample.text}</blockquote>}
      {sample.inputs.map((values) => (
        <Numbers key={values.name} values={values} listed={!picture && sample.text === null} />
      ))}
      <Answer sample={sample} />
    </section>
  );
}
