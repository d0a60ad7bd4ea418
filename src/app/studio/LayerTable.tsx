import type { ReactNode } from 'react';
import type { QuantizedLayerReport } from '../../engine/results';
import { skipReason } from '../../recipe/plan';
import { decibels, fixed, NONE, sentence } from '../format';
import { recipeKey } from '../state/plan';
import { useReport, useStudio } from '../state/studio';
import { useWorkspace } from '../state/workspace';
import { Allocator } from './goals/Allocator';
import { LayerFormats, ResetOverrides } from './goals/LayerFormats';

const COLUMNS: { label: string; unit: string; cell: (layer: QuantizedLayerReport) => string }[] = [
  { label: 'Inputs', unit: 'K', cell: ({ inputs }) => fixed(inputs, 0) },
  { label: 'Outputs', unit: 'C', cell: ({ outputs }) => fixed(outputs, 0) },
  { label: 'Required', unit: 'bits', cell: ({ accumulatorBits }) => String(accumulatorBits ?? NONE) },
  { label: 'Error', unit: 'dB', cell: ({ relativeError }) => fixed(decibels(relativeError), 1) },
  { label: 'Entropy', unit: 'bits', cell: ({ entropy }) => fixed(entropy, 2) },
  { label: 'Sparsity', unit: '%', cell: ({ sparsity }) => fixed(100 * sparsity, 1) },
];

export function LayerTable(): ReactNode {
  const report = useReport();
  const preview = useStudio((state) => state.preview);
  const recipe = useStudio((state) => state.recipe);
  const run = report ?? preview;
  const layers = useWorkspace(({ opened }) => opened?.model?.layers);
  if (!run || !layers) return <p className="card placeholder">Gathering each layer’s statistics…</p>;
  const byName = new Map(layers.map((layer) => [layer.name, layer]));
  const quantized = layers.filter((layer) => !skipReason(layer, recipe));
  const formats = (name: string): ReactNode => {
    const layer = byName.get(name);
    if (!layer) return <td colSpan={2} />;
    return <LayerFormats layer={layer} last={quantized.length === 1 && quantized[0] === layer} />;
  };
  return (
    <section className="card" aria-label="Layers">
      <header>
        <h2>
          Layers <span className={report ? 'tag measured' : 'tag'}>{report ? 'Measured' : 'Preview'}</span>
        </h2>
        <div className="layer-actions">
          <ResetOverrides />
          <Allocator />
        </div>
        <p className="hint">
          “Required” is the accumulator width that the layer’s worst input takes.{' '}
          {report ? 'Errors include what earlier layers pass on.' : 'Each layer is solved alone.'} Give a layer formats
          of its own, or float weights to leave it alone; a format in brackets follows the recipe.
        </p>
      </header>
      <div className="scroller" tabIndex={0} role="group" aria-label="Layer table">
        <table className={report || recipeKey(run.recipe) === recipeKey(recipe) ? undefined : 'stale'}>
          <thead>
            <tr>
              <th scope="col">Layer</th>
              <th scope="col">Weights</th>
              <th scope="col">Activations</th>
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
                {formats(layer.name)}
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
