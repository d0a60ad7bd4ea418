import { type FormEvent, type ReactNode } from 'react';
import { OVERFLOW_MODES, type OverflowMode } from '../../../numerics/register';
import type { Recipe } from '../../../recipe/recipe';
import { VARIANTS, type Simulation, type SumCount, type Variant } from '../../../studies/overflow/results';
import { fixed, significant } from '../../format';
import { useKept } from '../../state/kept';
import { recipeKey } from '../../state/plan';
import { useStudio } from '../../state/studio';
import { typedNumber } from '../../typed-numbers';
import { METRIC_INFO } from '../metrics';
import { simulate, useOverflow, VARIANT_LABELS } from './store';

const MODE_LABELS: Record<OverflowMode, string> = { wrap: 'Wrap', saturate: 'Saturate' };

function share({ sums, overflowed }: SumCount): string {
  return overflowed === 0 ? '0' : `${fixed(overflowed, 0)} (${significant((100 * overflowed) / sums, 2)} %)`;
}

function Outcome({ simulation }: { simulation: Simulation }): ReactNode {
  const { recipe, mode, metric, totals, samples, layers } = simulation;
  const { label, unit, factor, format } = METRIC_INFO[metric.name];
  const isRuined = useStudio(({ reports }) => Boolean(reports.get(recipeKey(recipe))?.ruin));
  const asked = useOverflow(({ simulatedFor }) => simulatedFor?.accumulator);
  const tone = (variant: Variant): string => {
    if (totals[variant].overflowed > 0) return 'bad';
    return isRuined || asked !== recipe.accumulator ? 'plain' : 'good';
  };
  const shown = (value: number): string => `${format(factor * value)} ${unit}`.trim();
  return (
    <>
      {asked !== recipe.accumulator && (
        <p className="caution">
          At {asked} bits none of these samples overflows, though other inputs may. This is P = {recipe.accumulator}.
        </p>
      )}
      <div className="outcomes">
        {VARIANTS.map((variant) => (
          <div key={variant} className={`verdict ${tone(variant)}`} data-testid={`outcome-${variant}`}>
            <strong>
              {VARIANT_LABELS[variant]} at {recipe.accumulator} bits
            </strong>
            <p className="figure">
              {shown(metric[variant])} <small>{label}</small>
            </p>
            <p>
              {share(totals[variant])} of {fixed(totals[variant].sums, 0)} sums overflowed
            </p>
          </div>
        ))}
      </div>
      <p className="hint" data-testid="simulated-on">
        On {fixed(samples.used, 0)} of {fixed(samples.available, 0)} {samples.from} samples, with {recipe.register}{' '}
        registers that {mode}. With wide registers the unconstrained model scores {shown(metric.wide)} on them
        {metric.float !== null && `, and the float model ${shown(metric.float)}`}.
      </p>
      {totals.unconstrained.overflowed === 0 && (
        <p className="caution">
          No sum overflowed on these samples, which proves nothing about other inputs: the worst cases are below. Lower
          P or raise M to find where ordinary data overflows.
        </p>
      )}
      <div className="scroller" tabIndex={0} role="group" aria-label="Overflows by layer">
        <table>
          <thead>
            <tr>
              <th scope="col">Sums that overflowed</th>
              {VARIANTS.map((variant) => (
                <th key={variant} scope="col">
                  {VARIANT_LABELS[variant]}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {layers.map((layer) => (
              <tr key={layer.name}>
                <th scope="row">{layer.name}</th>
                {VARIANTS.map((variant) => (
                  <td key={variant}>{share(layer[variant])}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </>
  );
}

export function SimulationCard({ recipe, ready }: { recipe: Recipe; ready: boolean }): ReactNode {
  const mode = useOverflow((state) => state.mode);
  const simulation = useOverflow((state) => state.simulation);
  const simulatedFor = useOverflow((state) => state.simulatedFor);
  const [text, setText] = useKept('simulated samples', '');
  const samples = text.trim() === '' ? null : typedNumber(text);
  const valid = samples === null || (Number.isSafeInteger(samples) && samples > 0);
  const current = simulation?.mode === mode && simulatedFor !== null && recipeKey(simulatedFor) === recipeKey(recipe);
  const submit = (event: FormEvent): void => {
    event.preventDefault();
    simulate(recipe, samples);
  };
  return (
    <section className="card" aria-label="Integer simulation">
      <header>
        <h2>Integer simulation</h2>
        <form onSubmit={submit}>
          <label>
            On overflow{' '}
            <select
              value={mode}
              onChange={({ target }) => useOverflow.setState({ mode: target.value as OverflowMode })}
            >
              {OVERFLOW_MODES.map((value) => (
                <option key={value} value={value}>
                  {MODE_LABELS[value]}
                </option>
              ))}
            </select>
          </label>
          <label>
            Samples{' '}
            <input
              type="text"
              inputMode="numeric"
              placeholder="auto"
              value={text}
              aria-invalid={!valid}
              onChange={({ target }) => setText(target.value)}
            />
          </label>
          <button className="primary" disabled={!ready || !valid}>
            Simulate
          </button>
        </form>
        <p className="hint">
          Runs both models with each tile summed in a P-bit register, one addition at a time. A full register wraps
          (drops its carry) or saturates (stays at its limit). “Auto” takes a few seconds’ worth of samples.
        </p>
        {!valid && <p className="caution">Give a positive whole number of samples, or leave the box empty.</p>}
      </header>
      {!simulation && <p className="placeholder">This recipe and its unconstrained twin will stand here.</p>}
      {simulation && (
        <div className={current ? undefined : 'stale'}>
          <Outcome simulation={simulation} />
        </div>
      )}
    </section>
  );
}
