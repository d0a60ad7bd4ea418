import { lazy, type ReactNode } from 'react';
import { Fold } from '../shell/Fold';
import LayerView from './layer/LayerView';
import { LayerTable } from './LayerTable';
import type { ViewProps } from './view-props';

const BbqView = lazy(() => import('./bbq/BbqView'));

export default function Layers(props: ViewProps): ReactNode {
  return (
    <>
      <LayerTable />
      <LayerView />
      <Fold title="BBQ" note={<span className="muted">A layer through Bell Box Quantization, step by step</span>}>
        <BbqView {...props} />
      </Fold>
    </>
  );
}
