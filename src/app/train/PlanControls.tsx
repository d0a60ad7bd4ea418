import { type ReactNode } from 'react';
import { FORMATS } from '../../numerics/formats';
import * as plans from '../../train/plan';
import { useKept } from '../state/kept';
import { isOn } from './run';
import { startRun, useTraining } from './store';
import { NUMBERS, withTyped, type Typed } from './typed';

type Plan = plans.Plan;

/** Keeps M and N within what the method takes. */
function change(patch: Partial<Plan>): void {
  const plan = { ...useTraining.getState().plan, ...patch };
  const { min, max } = plans.widthRange(plan.method) ?? { min: 1, max: 8 };
  const fitted = (bits: number): number => Math.max(min, Math.min(max, bits));
  useTraining.setState({
    plan: { ...plan, weightBits: fitted(plan.weightBits), activationBits: fitted(plan.activationBits) },
  });
}

function Pick({
  label,
  field,
  options,
}: {
  label: string;
  field: 'network' | 'method' | 'format';
  options: [string, string][];
}): ReactNode {
  const value = useTraining(({ plan }) => plan[field]);
  return (
    <label className="line">
      {label}
      <select value={value} onChange={({ target }) => change({ [field]: target.value })}>
        {options.map(([id, text]) => (
          <option key={id} value={id}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

interface WidthProps {
  label: string;
  field: 'weightBits' | 'activationBits' | 'accumulator';
  min: number;
  max: number;
}

function Width({ label, field, min, max }: WidthProps): ReactNode {
  const value = useTraining(({ plan }) => plan[field]);
  return (
    <label className="setting">
      <span className="line">
        {label} <span className="value">{value}</span>
      </span>
      <input
        type="range"
        aria-label={label}
        {...{ min, max, value }}
        onChange={({ target }) => change({ [field]: target.valueAsNumber })}
      />
    </label>
  );
}

export function PlanControls(): ReactNode {
  const { plan, typed, data, reading, runs } = useTraining();
  const [from, setFrom] = useKept('training start', '');
  const range = plans.widthRange(plan.method);
  const usual = { ...plans.scheduleOf(plan), seed: plan.seed };
  const floats = runs.filter((run) => run.outcome?.weights && run.plan.network === plan.network && isOn(run, data));
  const start = floats.find(({ id }) => String(id) === from)?.id ?? null;
  const ready = withTyped(plan, typed);
  const networks = plans.NETWORKS.filter((name) => !data || (name === 'transformer') === (data.kind === 'text'));
  return (
    <>
      <div className="control">
        <h2 className="eyebrow">Run</h2>
        <Pick label="Network" field="network" options={networks.map((name) => [name, plans.NETWORK_LABELS[name]])} />
        <Pick
          label="Method"
          field="method"
          options={plans.TRAINING_METHODS.map((name) => [name, plans.TRAINING_INFO[name].label])}
        />
        <p className="hint summary">{plans.TRAINING_INFO[plan.method].summary}</p>
        {range && <Width label="Weight bits, M" field="weightBits" {...range} />}
        {range && <Width label="Activation bits, N" field="activationBits" {...range} />}
        {plans.hasAccumulator(plan) && (
          <>
            <Width label="Accumulator bits, P" field="accumulator" min={8} max={24} />
            <label className="toggle">
              <input type="checkbox" checked={plan.epInit} onChange={() => change({ epInit: !plan.epInit })} />
              EP-init
            </label>
            <p className="hint">Starts from the nearest weights that fit, rather than from scaled-down ones.</p>
          </>
        )}
        {plan.method === 'logbtq' && (
          <Pick label="Format" field="format" options={plans.BYTE_FORMATS.map((name) => [name, FORMATS[name].label])} />
        )}
        <label className="line">
          Start from
          <select value={start ?? ''} onChange={({ target }) => setFrom(target.value)}>
            <option value="">Scratch</option>
            {floats.map(({ id }) => (
              <option key={id} value={id}>
                Float run {id}
              </option>
            ))}
          </select>
        </label>
      </div>
      <div className="control">
        {(Object.keys(NUMBERS) as (keyof Typed)[]).map((field) => (
          <label key={field} className="line">
            {NUMBERS[field]}
            <input
              type="text"
              inputMode="decimal"
              value={typed[field] ?? ''}
              placeholder={String(usual[field])}
              onChange={({ target }) => useTraining.setState({ typed: { ...typed, [field]: target.value } })}
            />
          </label>
        ))}
        {typeof ready === 'string' && <p className="caution">{ready}</p>}
        <button
          className="primary"
          disabled={!data || reading || typeof ready === 'string'}
          onClick={() => data && typeof ready !== 'string' && startRun(ready, data, start)}
        >
          Start training
        </button>
      </div>
    </>
  );
}
