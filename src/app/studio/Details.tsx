import type { ReactNode } from 'react';
import { caveats, registerWidths } from '../../audit/verdict';
import type { Metric, Report } from '../../engine/results';
import { ERROR_MEANING, figureText } from '../../tasks/figure-text';
import { METRICS } from '../../tasks/metric-table';
import { byteSize, counted, duration, sentence } from '../format';
import { seriesOf } from '../state/series';
import { useStudio } from '../state/studio';
import { MarkerIcon } from './charts/Marker';
import { describeMethod, describeWidths } from './describe';
import { Facts } from './Facts';
import { Reasons } from './Reasons';

/** Each figure of the task with its standard error. */
function Figures({ metric }: { metric: Metric }): ReactNode {
  const rows = [metric, ...(metric.others ?? [])].flatMap((figure): [string, string][] => {
    const { quantized, change } = figureText(figure);
    const label = METRICS[figure.name].shortLabel;
    return [[label, quantized], ...(change === null ? [] : [[`${label}, change`, change] as [string, string]])];
  });
  return (
    <div data-testid="figures">
      <Facts rows={rows} />
      <p className="hint">
        {METRICS[metric.name].meaning} {ERROR_MEANING}
      </p>
    </div>
  );
}

function Measured({ report: { metric, audit, totals, size, notes } }: { report: Report }): ReactNode {
  const widths: [string, number | null][] = [...registerWidths(audit), ['Data types alone', totals.dataTypeBits]];
  return (
    <>
      <Figures metric={metric} />
      <div>
        <Facts rows={widths.filter(([, bits]) => bits !== null).map(([label, bits]) => [label, `${bits} bits`])} />
        <Facts rows={[['Packed size', byteSize(size.packedBytes)]]} />
        <p className="hint">Packed counts each code at exactly M bits, with the scales and the float parameters.</p>
      </div>
      <div>
        <h3>Not covered: {counted(audit.notCovered.length, 'product')}</h3>
        <Reasons items={audit.notCovered} />
        {[...caveats(audit), ...notes].map((note) => (
          <p key={note} className="hint">
            {sentence(note)}
          </p>
        ))}
      </div>
    </>
  );
}

/** All else that is known of the chosen run, under its name. */
export function Details({ report }: { report: Report | null }): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const estimate = useStudio((state) => state.estimate);
  return (
    <details className="wide">
      <summary>
        <h2>
          <MarkerIcon series={seriesOf(recipe)} /> {describeMethod(recipe)}
        </h2>{' '}
        <span className="muted">{describeWidths(recipe)}</span>{' '}
        <span className={report ? 'tag measured' : 'tag'}>{report ? 'Measured' : 'Waiting'}</span>
      </summary>
      <div className="pair">
        {report && <Measured report={report} />}
        {estimate && (
          <p className="hint">
            A measured run takes about {duration(estimate.seconds)} and {byteSize(estimate.bytes)} of memory.
          </p>
        )}
      </div>
    </details>
  );
}
