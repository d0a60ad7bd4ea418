import { proxy } from 'comlink';
import { useState, type FormEvent, type ReactNode } from 'react';
import type { Report } from '../../../engine/results';
import { METHOD_INFO } from '../../../methods/catalog';
import { SYNTHETIC_NOTE } from '../../../recipe/no-data';
import type { Goal, SeekStep } from '../../../studies/goals/seek';
import { parseTolerance, thresholdOf, toleranceMeaning } from '../../../studies/goals/tolerance';
import { METRICS } from '../../../tasks/metric-table';
import type { Baseline } from '../../engine/protocol';
import { sentence } from '../../format';
import { useKept, useKeptChoice } from '../../state/kept';
import { keepRun, knownRuns, useBaseline, useStudio } from '../../state/studio';
import { useWorkspace } from '../../state/workspace';
import { HardwarePicker } from '../controls/HardwarePicker';
import { METRIC_INFO } from '../metrics';
import { GoalDialog, SearchStatus } from './GoalDialog';
import { Steps } from './Steps';
import { goalTasks, readBox, useSearch } from './search';

const KINDS: Record<Goal['kind'], string> = { narrowest: 'Narrowest accumulator', best: 'Best fit for my hardware' };

function meaningOf(baseline: Baseline, percent: number): string {
  const { format, factor, unit, higherIsBetter } = METRIC_INFO[baseline.name];
  if (baseline.float === null && !METRICS[baseline.name].isRelative)
    return `That means ${toleranceMeaning(baseline.name, percent)}.`;
  const threshold = `${format(thresholdOf(baseline, percent) * factor)} ${unit}`.trim();
  return `That means ${toleranceMeaning(baseline.name, percent)}: ${threshold} or ${higherIsBetter ? 'more' : 'less'}.`;
}

function SeekForm({ baseline }: { baseline: Baseline }): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const heldOut = useWorkspace(({ opened }) => Boolean(opened?.samples.evaluation));
  const synthetic = useWorkspace(({ opened }) => opened?.data?.kind === 'synthetic');
  const search = useSearch();
  const [kind, setKind] = useKeptChoice('goal', Object.keys(KINDS) as Goal['kind'][]);
  const [text, setText] = useKept('tolerance', '1');
  const [log, setLog] = useState<{ steps: SeekStep[]; judged: boolean }>({ steps: [], judged: true });
  const { value: tolerance, fault } = readBox(text.replace(',', '.'), parseTolerance);
  const goals: Record<Goal['kind'], Goal | null> = {
    narrowest: tolerance === null ? null : { kind: 'narrowest', tolerance },
    best: recipe.accumulator === null ? null : { kind: 'best' },
  };
  const goal = goals[kind];

  const submit = (event: FormEvent): void => {
    event.preventDefault();
    if (!goal) return;
    const judged = kind === 'narrowest';
    let steps: SeekStep[] = [];
    const show = (all: SeekStep[]): void => setLog({ steps: (steps = all), judged });
    show([]);
    search.start('Searching', async (job) => {
      let running = true;
      // Steps come by a channel of their own, so the last may trail the result that already holds it.
      const { opened } = useWorkspace.getState();
      const onStep = proxy((step: SeekStep, report: Report) => {
        if (useWorkspace.getState().opened === opened) keepRun(report);
        if (running) show([...steps, step]);
      });
      const found = await goalTasks.seekGoal(job, recipe, goal, knownRuns(), onStep).finally(() => (running = false));
      show(found.steps);
      return found;
    });
  };

  return (
    <>
      <form onSubmit={submit}>
        <fieldset disabled={search.task !== null}>
          <div className="choices" role="radiogroup" aria-label="Goal">
            {(Object.keys(KINDS) as Goal['kind'][]).map((each) => (
              <label key={each}>
                <input type="radio" name="goal" checked={each === kind} onChange={() => setKind(each)} />
                {KINDS[each]}
              </label>
            ))}
          </div>
          {kind === 'narrowest' ? (
            <>
              <label className="line">
                Tolerance, in % of float
                <input
                  type="text"
                  inputMode="decimal"
                  value={text}
                  aria-invalid={fault !== null}
                  onChange={(event) => setText(event.target.value)}
                />
              </label>
              {fault && <p className="caution">{sentence(fault)}</p>}
              {tolerance !== null && <p className="hint">{meaningOf(baseline, tolerance)}</p>}
            </>
          ) : (
            <>
              <HardwarePicker />
              <p className={goal ? 'hint' : 'caution'}>
                {goal ? `Finds the best M and N at P = ${recipe.accumulator}.` : 'Choose hardware, or set P first.'}
              </p>
            </>
          )}
          <p className="hint">
            The rest of the recipe stays: {METHOD_INFO[recipe.method].label},{' '}
            {recipe.tile === null ? 'one register for each output' : `tiles of ${recipe.tile}`}, and any formats that
            layers have of their own.
          </p>
          {synthetic && <p className="caution">{SYNTHETIC_NOTE}</p>}
          {!heldOut && !synthetic && (
            <p className="caution">Without an evaluation file, the calibration samples judge, and flatter.</p>
          )}
          <button className={search.outcome?.recipe ? undefined : 'primary'} disabled={!goal}>
            Search
          </button>
        </fieldset>
      </form>
      <Steps {...log} />
      <SearchStatus search={search} />
    </>
  );
}

export function GoalSeek(): ReactNode {
  const baseline = useBaseline();
  if (!baseline) return null;
  return (
    <div className="control">
      <GoalDialog
        title="Find the narrowest accumulator"
        description="Say how much quality you can spare. Previews rank the weight bits M and activation bits N at each accumulator width P, and measured runs decide."
      >
        <SeekForm baseline={baseline} />
      </GoalDialog>
    </div>
  );
}
