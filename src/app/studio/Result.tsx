import type { ReactNode } from 'react';
import type { Metric, Report } from '../../engine/results';
import { SYNTHETIC_NOTE } from '../../recipe/no-data';
import { ERROR_MEANING, figureText } from '../../tasks/figure-text';
import { METRICS } from '../../tasks/metric-table';
import type { Baseline } from '../engine/protocol';
import { byteSize, duration, fixed, NONE } from '../format';
import { recipeKey } from '../state/plan';
import { measureNow, MEASURING } from '../state/scheduler';
import { seriesOf } from '../state/series';
import { changeRecipe, isLong, togglePin, useReport, useStudio } from '../state/studio';
import { useWorkspace } from '../state/workspace';
import { Facts } from './Facts';
import { Ruined } from './Ruined';
import { Verdict } from './Verdict';
import { MarkerIcon } from './charts/Marker';
import { describeMethod, describeWidths } from './describe';
import { Export } from './exports/Export';
import { METRIC_INFO } from './metrics';

/** Each figure of the task with its standard error. */
function Errors({ metric }: { metric: Metric }): ReactNode {
  const rows = [metric, ...(metric.others ?? [])].flatMap((figure): [string, string][] => {
    const { quantized, change } = figureText(figure);
    const label = METRICS[figure.name].shortLabel;
    return [[label, quantized], ...(change === null ? [] : [[`${label}, change`, change] as [string, string]])];
  });
  return (
    <div data-testid="figures" title={ERROR_MEANING}>
      <Facts rows={rows} />
    </div>
  );
}

function Quality({ baseline, report }: { baseline: Baseline; report: Report | null }): ReactNode {
  const { label, meaning, unit, factor, format, change } = METRIC_INFO[baseline.name];
  const synthetic = useWorkspace(({ opened }) => opened?.data?.kind === 'synthetic');
  const weightsOnly = useWorkspace(({ opened }) => opened?.model?.weightsOnly);
  const value = report && report.metric.quantized * factor;
  const float = baseline.float === null ? null : baseline.float * factor;
  return (
    <section>
      <h3 className="eyebrow">{label}</h3>
      <p className="figure">
        <span data-testid="metric">{value === null ? NONE : format(value)}</span> <small>{unit}</small>
      </p>
      {float !== null && (
        <Facts
          rows={[
            ['Float model', `${format(float)} ${unit}`],
            ['Against float', value === null ? NONE : change(value, float)],
          ]}
        />
      )}
      {report && <Errors metric={report.metric} />}
      <p className="hint">{meaning}</p>
      {report?.notes
        .filter((text) => /^Warning: (the setting|no calibration)/.test(text))
        .map((text) => (
          <p key={text} className="caution">
            {text}
          </p>
        ))}
      {synthetic && (
        <p className="caution">
          {weightsOnly ? 'From random inputs. Bare weights have no task metric.' : SYNTHETIC_NOTE}
        </p>
      )}
      {report?.evaluatedOn === 'calibration' && (
        <p className="caution">Scored on the calibration samples, which flatters it. Add an evaluation file.</p>
      )}
    </section>
  );
}

/** What a measured run would take, until its file is there. */
function Cost({ report }: { report: Report | null }): ReactNode {
  const estimate = useStudio(({ estimate, held }) => (held && held.report === report ? null : estimate));
  const busy = useStudio(({ task }) => task?.label === MEASURING);
  if (!estimate) return null;
  const time = duration(estimate.seconds);
  return (
    <section>
      {isLong(estimate) && (
        <button className="primary" disabled={busy} onClick={measureNow}>
          Measure (about {time})
        </button>
      )}
      <p className="hint">
        A measured run takes about {time} and {byteSize(estimate.bytes)} of memory.
      </p>
      {estimate.warning && <p className="caution">{estimate.warning}</p>}
    </section>
  );
}

function Size({ size }: { size: Report['size'] }): ReactNode {
  return (
    <section>
      <h3 className="eyebrow">Size</h3>
      <Facts
        rows={[
          ['Float model', byteSize(size.floatBytes)],
          ['Exported file', byteSize(size.fileBytes)],
          ['Packed', byteSize(size.packedBytes)],
          ['Float over exported', `${fixed(size.floatBytes / size.fileBytes, 2)} ×`],
        ]}
      />
      <p className="hint">Packed counts each code at exactly M bits, with the scales and the float parameters.</p>
    </section>
  );
}

export function Result({ baseline }: { baseline: Baseline }): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const report = useReport();
  const pinned = useStudio(({ pins }) => pins.includes(recipeKey(recipe)));
  return (
    <aside className="result" aria-label="Result">
      <header>
        <h2>
          <MarkerIcon series={seriesOf(recipe)} /> {describeMethod(recipe)}
        </h2>
        <span className={report ? 'tag measured' : 'tag'}>{report ? 'Measured' : 'Waiting'}</span>
        <p className="muted">{describeWidths(recipe)}</p>
        <button disabled={!report} title="Pinned runs are in the Compare tab" onClick={() => togglePin(recipe)}>
          {pinned ? 'Unpin' : 'Pin'}
        </button>
      </header>
      {report?.ruin && <Ruined ruin={report.ruin} onTry={() => changeRecipe(report.ruin?.change ?? {})} />}
      <Quality baseline={baseline} report={report} />
      <Cost report={report} />
      {report && <Size size={report.size} />}
      {report && <Verdict report={report} />}
      <Export key={recipeKey(recipe)} report={report} />
    </aside>
  );
}
