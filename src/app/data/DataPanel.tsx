import type { ReactNode } from 'react';
import { inChannelOrder, SCALINGS } from '../../data/images/scaling';
import type { DataOptions } from '../../data/options';
import { METRICS } from '../../tasks/metric-table';
import type { Baseline, DataSummary } from '../engine/protocol';
import { fixed } from '../format';
import { useBaseline } from '../state/studio';
import { setDataOptions, showDataPanel, useWorkspace } from '../state/workspace';
import { OptionField } from './OptionField';
import { SampleView } from './SampleView';
import './data.css';
import { SECTIONS, type Field, type Section } from './fields';

type Options = Partial<DataOptions>;

/** The kind of files that could not be read is not known, so they get every section. */
function sectionsFor(data: DataSummary | null): Section[] {
  if (!data) return ['Table', 'Text', 'Images', 'Samples'];
  const { kind, resolved } = data;
  const applies: Record<Section, boolean> = {
    Images: kind === 'images' || resolved.imageSize !== null,
    Table: kind === 'table' || resolved.delimiter !== null,
    Text: kind === 'text' || resolved.sequenceLength !== null,
    Samples: true,
  };
  return (Object.keys(SECTIONS) as Section[]).filter((section) => applies[section]);
}

function Presets({ current }: { current: Options }): ReactNode {
  return (
    <>
      <div className="presets" role="group" aria-label="Presets">
        {Object.entries(SCALINGS).map(([name, preset]) => {
          const scaling = inChannelOrder(preset, current.channelOrder ?? null);
          const chosen = Object.entries(scaling).every(
            ([key, value]) => `${current[key as keyof Options]}` === `${value}`,
          );
          return (
            <button key={name} aria-pressed={chosen} onClick={() => setDataOptions(scaling)}>
              {name}
            </button>
          );
        })}
      </div>
      <p className="hint">Each value is (pixel × scale − mean) / deviation. Presets take pixels of 0..255.</p>
    </>
  );
}

function Fields({
  sections,
  data,
  given,
}: {
  sections: Section[];
  data: DataSummary | null;
  given: Options;
}): ReactNode {
  const hidden = (section: Section, { key }: Field): boolean =>
    (key === 'dataLayout' && data?.kind === 'images') ||
    ((key === 'encoding' || key === 'labelColumn') && section === 'Text' && sections.includes('Table'));
  return sections.map((section) => (
    <fieldset key={section}>
      <legend className="eyebrow">{section}</legend>
      {(SECTIONS[section] as Field[])
        .filter((field) => !hidden(section, field))
        .map((field) => (
          <OptionField key={field.key} field={field} given={given} resolved={data?.resolved ?? {}} />
        ))}
      {section === 'Images' && <Presets current={data?.resolved ?? given} />}
      {section === 'Samples' && (
        <label className="toggle">
          <input
            type="checkbox"
            checked={given.split ?? true}
            onChange={({ target }) => setDataOptions({ split: target.checked })}
          />
          Split a single data set between the two
        </label>
      )}
    </fieldset>
  ));
}

function Score({ baseline: { name, float } }: { baseline: Baseline }): ReactNode {
  if (float === null) return null;
  const { label, factor, digits, unit, scale } = METRICS[name];
  return (
    <p className="line">
      {label} of the float model
      <strong data-testid="float-score">
        {`${fixed(factor * float, scale === 'plain' ? digits : 2)} ${unit}`.trim()}
      </strong>
    </p>
  );
}

/** For the files that wait for an option, if there are any, and else for the open ones. */
export default function DataPanel(): ReactNode {
  const { opened, pending } = useWorkspace();
  const data = pending ? null : (opened?.data ?? null);
  const given = (pending ?? opened?.selection)?.options ?? {};
  const sections = sectionsFor(data);
  const baseline = useBaseline();
  const mayBePixels = (data?.kind === 'arrays' || data?.kind === 'table') && opened?.baseline?.name !== 'perplexity';
  return (
    <section className="card data-panel" aria-label="Data options">
      <div className="line">
        <h2>
          Data options <span className="hint">Empty a field to have it guessed again.</span>
        </h2>
        <button onClick={() => showDataPanel(false)}>Hide</button>
      </div>
      <div className="data-columns">
        <div>
          <Fields sections={sections} data={data} given={given} />
          {mayBePixels && !sections.includes('Images') && (
            <details>
              <summary>If the values are pixels</summary>
              <Fields sections={['Images']} data={data} given={given} />
            </details>
          )}
        </div>
        {data && baseline && (
          <div>
            <Score baseline={baseline} />
            <SampleView data={data} />
          </div>
        )}
      </div>
    </section>
  );
}
