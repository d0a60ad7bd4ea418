import { useMemo, type ReactNode } from 'react';
import { isFinished, WHOLE, type SweepRequest } from '../../../studies/sweep/file';
import {
  expandGrid,
  FURTHER_FIELDS,
  furtherFields,
  inMeasuringOrder,
  type SearchBudget,
} from '../../../studies/sweep/grid';
import { counted, duration } from '../../format';
import { TaskBar } from '../../shell/TaskBar';
import { useKept } from '../../state/kept';
import { useStudio } from '../../state/studio';
import { beginSweep, cancelSweep, useSweep } from '../../state/sweep';
import { furtherAxis, gridAxes, suggestedGrid, type GridAxis } from './axes';

const SEARCH_BUDGETS: [label: string, effort: SearchBudget][] = [
  ['The best M and N of each frontier point', { measure: 'frontier', candidates: 1 }],
  ['The best two M and N of each frontier point', { measure: 'frontier', candidates: 2 }],
  ['The best four M and N of each frontier point', { measure: 'frontier', candidates: 4 }],
  ['Every point', { measure: 'all', candidates: 2 }],
  ['Nothing: preview only', { measure: 'none', candidates: 2 }],
];

const ADDABLE = ['weights', 'activations', ...FURTHER_FIELDS] as const;
type Addable = (typeof ADDABLE)[number];

function Picker({ axis: { field, label, options }, chosen }: { axis: GridAxis; chosen: unknown[] }): ReactNode {
  const toggle = (toggled: unknown): void => {
    const values = options.map(({ value }) => value).filter((value) => chosen.includes(value) !== (value === toggled));
    // A further axis goes with its last value.
    const isGone = values.length === 0 && FURTHER_FIELDS.some((each) => each === field);
    useSweep.setState(({ picked }) => ({ picked: { ...picked, [field]: isGone ? undefined : values } }));
  };
  return (
    <>
      <span className="muted">{label}</span>
      <div className="choices" role="group" aria-label={label}>
        {options.map(({ value, label }) => (
          <label key={label}>
            <input type="checkbox" checked={chosen.includes(value)} onChange={() => toggle(value)} />
            {label}
          </label>
        ))}
      </div>
    </>
  );
}

/** From the runs that this model has had on this machine; null before there are any. */
function useEstimate(previews: number, runs: number): number | null {
  const reports = useStudio((state) => state.reports);
  const previewSeconds = useStudio((state) => state.previewSeconds);
  if (previewSeconds === null || reports.size === 0) return null;
  const runSeconds = [...reports.values()].reduce((sum, { seconds }) => sum + seconds, 0) / reports.size;
  return previews * previewSeconds + runs * runSeconds;
}

export function GridForm(): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const { picked, effort, task, sweep, failure } = useSweep();
  const grid = useMemo(() => ({ ...suggestedGrid(recipe), ...picked }), [recipe, picked]);
  const [previews, runs] = useMemo(() => {
    const points = expandGrid(recipe, grid);
    return [points.length, inMeasuringOrder(points, effort, () => 0).length];
  }, [recipe, grid, effort]);
  const seconds = useEstimate(previews, runs);
  const [added, setAdded] = useKept('sweep formats', '');
  const formats = ADDABLE.filter((field) => added.split(' ').includes(field));
  const shown = [...formats, ...furtherFields(grid)];
  const axes = [
    ...gridAxes(grid, recipe).filter(({ field }) => !formats.includes(field as Addable)),
    ...shown.map((field) => furtherAxis(field, grid[field] ?? [])),
  ];
  const addAxis = (field: Addable): void => {
    if (field === 'weights' || field === 'activations') setAdded([...formats, field].join(' '));
    else useSweep.setState({ picked: { ...picked, [field]: [recipe[field]] } });
  };
  const begin = (request: Pick<SweepRequest, 'recipe' | 'grid'>): void => {
    // Loading a point changes the recipe, which must not move the grid.
    useSweep.setState({ picked: request.grid });
    void beginSweep({ recipe: request.recipe, grid: request.grid, effort, shard: WHOLE });
  };
  return (
    <section className="card sweep" aria-label="Grid">
      <header>
        <h2>Sweep</h2>
        <p className="hint">
          Every combination is previewed; then the M and N with the least layer error are measured for each method, P
          and T. Other settings come from the current recipe. Budget fit needs no constraint, so its EP-init and naive
          baselines use GPTQ (OPTQ).
        </p>
      </header>
      <fieldset disabled={task !== null}>
        {axes.map((axis) => (
          <Picker key={axis.field} axis={axis} chosen={grid[axis.field] ?? []} />
        ))}
        <span className="muted">Also vary</span>
        <select aria-label="Also vary" value="" onChange={({ target }) => addAxis(target.value as Addable)}>
          <option value="">Choose a setting</option>
          {ADDABLE.filter((field) => !shown.includes(field)).map((field) => (
            <option key={field} value={field}>
              {furtherAxis(field, []).label}
            </option>
          ))}
        </select>
        <span className="muted">Measure</span>
        <select
          aria-label="Measure"
          value={SEARCH_BUDGETS.findIndex(([, each]) => JSON.stringify(each) === JSON.stringify(effort))}
          onChange={(event) => useSweep.setState({ effort: SEARCH_BUDGETS[Number(event.target.value)][1] })}
        >
          {SEARCH_BUDGETS.map(([label], index) => (
            <option key={label} value={index}>
              {label}
            </option>
          ))}
        </select>
      </fieldset>
      <footer>
        <span data-testid="sweep-plan">
          {previews === 0
            ? 'No points: pick at least one value in each row, with a method that suits the recipe.'
            : `${counted(previews, 'point')}, ${runs} to measure${seconds === null ? '' : `, about ${duration(seconds)}`}`}
        </span>
        {task ? (
          <TaskBar task={task} onCancel={cancelSweep} />
        ) : (
          <span className="actions">
            {sweep && !isFinished({ ...sweep, effort }) && <button onClick={() => begin(sweep)}>Resume</button>}
            <button className="primary" disabled={previews === 0} onClick={() => begin({ recipe, grid })}>
              Start sweep
            </button>
          </span>
        )}
      </footer>
      {failure && (
        <p className="caution" role="alert">
          {failure}
        </p>
      )}
    </section>
  );
}
