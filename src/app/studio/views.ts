import { lazy, type ComponentType } from 'react';
import type { ViewProps } from './view-props';
import TradeOffs from './TradeOffs';

/** The studio's tabs. Beyond the first, each one's script loads when it is first opened. */
export const VIEWS: { id: string; label: string; View: ComponentType<ViewProps> }[] = [
  { id: 'trade-offs', label: 'Trade-offs', View: TradeOffs },
  { id: 'sweep', label: 'Sweep', View: lazy(() => import('./sweep/SweepView')) },
  { id: 'overflow', label: 'Overflow', View: lazy(() => import('./overflow/Overflow')) },
  { id: 'layer', label: 'Layer', View: lazy(() => import('./layer/LayerView')) },
  { id: 'try', label: 'Try it', View: lazy(() => import('./inference/InferenceView')) },
  { id: 'compare', label: 'Compare', View: lazy(() => import('./Compare')) },
  { id: 'bbq', label: 'BBQ', View: lazy(() => import('./bbq/BbqView')) },
  { id: 'sparsity', label: 'Sparsity', View: lazy(() => import('./sparsity/Sparsity')) },
];
