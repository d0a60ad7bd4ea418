import type { ReactNode } from 'react';
import type { ModelSummary } from '../engine/protocol';
import { counted } from '../format';
import { Reasons } from './Reasons';

export function NothingToQuantize({ model }: { model: ModelSummary }): ReactNode {
  return (
    <section className="card nothing">
      <h2>Nothing to quantize in {model.name}</h2>
      <p className="muted">
        {model.layers.length === 0
          ? 'Tightbit works on MatMul, Gemm and Conv nodes with constant weights, and found none that it can change.'
          : `It has only ${counted(model.layers.length, 'layer')} of the kinds that stay float by default. ` +
            'Choose them under “More settings”, “Also quantize”.'}
      </p>
      <Reasons items={model.skipped} />
    </section>
  );
}
