import type { ReactNode } from 'react';
import type { ViewProps } from '../view-props';
import { ChangedSamples } from './ChangedSamples';
import { GeneratedText } from './GeneratedText';
import './inference.css';

export default function InferenceView({ baseline }: ViewProps): ReactNode {
  return /^(perplexity|last-word|multiple-choice)$/.test(baseline.name) ? <GeneratedText /> : <ChangedSamples />;
}
