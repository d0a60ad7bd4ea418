import type { ReactNode } from 'react';
import type { QuantizedLayerReport } from '../../pipeline/results';
import { decibels, fixed, NONE, sentence } from '../format';
import { recipeKey } from '../state/plan';
import { useReport, useStudio } from '../state/studio';

const COLUMNS: { label: string; unit: string; cell: (layer: QuantizedLayerReport) => string }[] = [
  { label: 'Inputs', unit: 'K', cell: ({ inputs }) => fixed(inputs, 0) },
  { label: 'Outputs', unit: 'C', cell: ({ outputs }) => fixed(outputs, 0) },
  { label: 'Needs', unit: 'bits', cell: ({ accumulatorBits }) => String(accumulatorBits ?? NONE) },
  { label: 'Error', unit: 'dB', cell: ({ relativeError }) => fixed(decibels(relativeError), 1) },
  { label: 'Entropy', unit: 'bits', cell: ({ entropy }) => fixed(entropy, 2) },
  { label: 'Sparsity', unit: '%', cell: ({ sparsity }) => fixed(100 * sparsity, 1) },
];

export function LayerTable(): ReactNode {
  const report = useReport();
  const preview = useStudio((state) => state.preview);
  const recipe = useStudio((state) => state.recipe);
  const run = report ?? preview;
  if (!run) return null;
  return (
    <section className="card" aria-label="Layers">
      <header>
        <h2>
          Layers <span className={report ? 'tag measured' : 'tag'}>{report ? 'Measured' : 'Preview'}</span>
        </h2>
        <p className="hint">
          “Needs” is the accumulator width that the layer’s worst input takes.{' '}
          {report ? 'Errors include what earlier layers pass on.' : 'Each layer is solved alone.'}
        </p>
      </header>
      <div className="scroller" tabIndex={0} role="group" aria-label="Layer table">
        <table className={recipeKey(run.recipe) === recipeKey(recipe) ? undefined : 'stale'}>
          <thead>
            <tr>
              <th scope="col">Layer</th>
              {COLUMNS.map(({ label, unit }) => (
                <th key={label} scope="col">
                  {label} <small>{unit}</small>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {run.layers.map((layer) => (
              <tr key={layer.name}>
                <th scope="row">
                  {layer.name}
                  {layer.status === 'quantized' && layer.notes.length > 0 && (
                    <p className="caution">{layer.notes.map(sentence).join(' ')}</p>
                  )}
                </th>
                {layer.status === 'quantized' ? (
                  COLUMNS.map(({ label, cell }) => <td key={label}>{cell(layer)}</td>)
                ) : (
                  <td className="skipped" colSpan={COLUMNS.length}>
                    Skipped: {layer.reason}
                  </td>
                )}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}
