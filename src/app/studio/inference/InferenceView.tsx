import type { ReactNode } from 'react';
import type { ViewProps } from '../view-props';
import { ChangedSamples } from './ChangedSamples';
import { GeneratedText } from './GeneratedText';
import './inference.css';

export default function InferenceView({ baseline }: ViewProps): ReactNode {
  return baseline.name === 'perplexity' ? <GeneratedText /> : <ChangedSamples />;
}
