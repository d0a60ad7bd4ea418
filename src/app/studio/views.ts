import { lazy, type ComponentType } from 'react';
import TradeOffs from './TradeOffs';
import type { ViewProps } from './view-props';

/** The studio's tabs. Beyond the first, each one's script loads when it is first opened. */
export const VIEWS: { id: string; label: string; question: string; View: ComponentType<ViewProps> }[] = [
  { id: 'trade-offs', label: 'Trade-offs', question: 'What does each bit cost?', View: TradeOffs },
  { id: 'layers', label: 'Layers', question: 'Where is the error?', View: lazy(() => import('./Layers')) },
  {
    id: 'overflow',
    label: 'Overflow',
    question: 'What would happen without the guarantee?',
    View: lazy(() => import('./overflow/Overflow')),
  },
  {
    id: 'try',
    label: 'Try it',
    question: 'Does it still answer well?',
    View: lazy(() => import('./inference/InferenceView')),
  },
];
