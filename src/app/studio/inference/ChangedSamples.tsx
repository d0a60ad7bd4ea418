import { useMemo, type ReactNode } from 'react';
import type * as inferenceTasks from '../../engine/tasks/inference';
import { Picture } from '../../data/Picture';
import { workerTasks } from '../../engine/bridge';
import { counted, fixed, significant } from '../../format';
import { listDemos } from '../../shell/demos';
import { useHeldFile } from '../../state/studio';
import { useWorkspace } from '../../state/workspace';
import { Awaited, UNMEASURED } from '../Awaited';
import { Facts } from '../Facts';
import { errorInDecibels } from '../charts/axes';
import { useAnswer, type Question } from '../useAnswer';

const tasks = workerTasks<typeof inferenceTasks>('inference');

type Found = inferenceTasks.ShownChanges & { classes?: string[] };

function Card({ change, classes }: { change: inferenceTasks.ShownChange; classes?: string[] }): ReactNode {
  const { index, picture, text, label, answers, values, relativeError } = change;
  const nameOf = (answer: number): string => classes?.[answer] ?? `Class ${answer}`;
  const said = (side: 'float' | 'quantized'): string =>
    answers
      ? `${nameOf(answers[side].index)}, ${fixed(100 * answers[side].probability, 0)} %`
      : values[side].map((value) => significant(value, 3)).join(' ');
  const rows: [string, string][] = [
    ['Float', said('float')],
    ['Quantized', said('quantized')],
  ];
  if (label !== null) rows.push(['Label', nameOf(label)]);
  if (!answers) rows.push(['Error', `${fixed(errorInDecibels(relativeError), 1)} dB`]);
  return (
    <li>
      {picture && <Picture picture={picture} />}
      <div>
        <h3>Sample {index + 1}</h3>
        {text !== null && <q>{text}</q>}
        <Facts rows={rows} />
      </div>
    </li>
  );
}

function summaryOf({ classifies, samples, changed, broken, mended, listed }: Found): string {
  const all = counted(samples, 'sample');
  const shown = listed.length < changed ? ` These are the ${listed.length} whose outputs moved most.` : '';
  if (!classifies) return `The output differs on ${changed} of ${all}; each shows its first values.${shown}`;
  const labelled = listed.some(({ label }) => label !== null);
  const judged = labelled ? `: ${broken} went from right to wrong, and ${mended} from wrong to right` : '';
  return `The answer changed on ${changed} of ${all}${judged}.${shown}`;
}

export function ChangedSamples(): ReactNode {
  const file = useHeldFile();
  const options = useWorkspace(({ opened }) => opened?.data?.resolved);
  const demo = useWorkspace(({ origin }) => (origin && 'demo' in origin ? origin.demo : null));
  const own = useWorkspace(({ opened }) => opened?.model?.classes);
  const question = useMemo((): Question<Found> | null => {
    if (!file || !options) return null;
    return async (job) => ({
      ...(await tasks.changes(job, file, options)),
      classes: (demo === null ? [] : await listDemos().catch(() => [])).find(({ id }) => id === demo)?.classes,
    });
  }, [file, options, demo]);
  const { value: found, failure } = useAnswer(question);
  return (
    <section className="card inference" aria-label="Changed samples">
      <header>
        <h2>Float and quantized, side by side</h2>
        <p className="hint">{found ? summaryOf(found) : 'The samples on which the two models differ.'}</p>
      </header>
      {found ? (
        <ul className="changes">
          {found.listed.map((change) => (
            <Card key={change.index} change={change} classes={own ?? found.classes} />
          ))}
        </ul>
      ) : (
        <Awaited failure={failure}>{file ? 'Running both models…' : UNMEASURED}</Awaited>
      )}
    </section>
  );
}
