import type { ReactNode } from 'react';
import type { Report } from '../../engine/results';
import { SYNTHETIC_NOTE } from '../../recipe/no-data';
import { ERROR_MEANING, figureText } from '../../tasks/figure-text';
import type { Baseline } from '../engine/protocol';
import { NONE, byteSize, fixed, sentence, significant } from '../format';
import { recipeKey } from '../state/plan';
import { useReport, useStudio } from '../state/studio';
import { useWorkspace } from '../state/workspace';
import { Details } from './Details';
import { Export } from './exports/Export';
import { Facts } from './Facts';
import { METRIC_INFO } from './metrics';
import { Verdict } from './Verdict';

function Quality({ baseline, report }: { baseline: Baseline; report: Report | null }): ReactNode {
  const { label, meaning, unit, factor, format } = METRIC_INFO[baseline.name];
  const text = report && figureText(report.metric);
  const error = report?.metric.standardError?.quantized;
  return (
    <div className={report?.ruin ? 'quality failure' : 'quality'}>
      <h3 className="eyebrow" title={meaning}>
        {label}
      </h3>
      <p className="figure">
        <span data-testid="metric">{report ? format(report.metric.quantized * factor) : NONE}</span>{' '}
        <small>
          {unit} {report?.ruin && <strong className="failure">Ruined</strong>}
        </small>
      </p>
      <div title={ERROR_MEANING}>
        {baseline.float === null ? (
          <Facts rows={[['Standard error', typeof error === 'number' ? significant(error * factor, 2) : NONE]]} />
        ) : (
          <Facts
            rows={[
              ['Float model', `${format(baseline.float * factor)} ${unit}`],
              ['Change', text?.change?.replace(', within noise', '') ?? NONE],
            ]}
          />
        )}
      </div>
    </div>
  );
}

function Size({ size }: { size: Report['size'] | undefined }): ReactNode {
  return (
    <div className="size">
      <h3 className="eyebrow">Size</h3>
      <p className="figure">{size ? byteSize(size.fileBytes) : NONE}</p>
      <p className="hint">
        {size && `${fixed((100 * size.fileBytes) / size.floatBytes, 0)} % of float’s ${byteSize(size.floatBytes)}`}
      </p>
    </div>
  );
}

/** What makes the figure less than it seems. */
function Cautions({ report }: { report: Report | null }): ReactNode {
  const synthetic = useWorkspace(({ opened }) => opened?.data?.kind === 'synthetic');
  const weightsOnly = useWorkspace(({ opened }) => opened?.model?.weightsOnly);
  const flatters = useWorkspace(({ opened }) => !opened?.samples.evaluation);
  const shortage = useStudio(({ estimate }) => estimate?.warning);
  const cautions = [
    ...(report?.notes.filter((text) => /^Warning: (the setting|no calibration)/.test(text)) ?? []),
    synthetic && (weightsOnly ? 'From random inputs. Bare weights have no task metric.' : SYNTHETIC_NOTE),
    !synthetic && flatters && 'Scored on the calibration samples, which flatters it. Add an evaluation file.',
    shortage,
  ];
  return cautions.map(
    (text) =>
      text && (
        <p key={text} className="caution wide">
          {sentence(text)}
        </p>
      ),
  );
}

/** The answer: quality, verdict, size, and the way to the file. Its cells keep their places while a run is awaited. */
export function Result({ baseline }: { baseline: Baseline }): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const report = useReport();
  return (
    <aside className="result" aria-label="Result">
      <Quality baseline={baseline} report={report} />
      <Verdict report={report} />
      <Size size={report?.size} />
      <Export key={recipeKey(recipe)} report={report} />
      <Cautions report={report} />
      <Details report={report} />
    </aside>
  );
}
