import { InputError } from '../../base/errors';
import type { Model } from '../../model/types';
import type { ValueSpec } from '../../onnx/types';
import { optionName, type DataOptions } from '../options';
import { vocabularySize } from '../vocabulary';
import type { TextTokenizer } from './tokenizer';

/** What every reader of text works with. */
export interface TextSetting {
  model: Model;
  /** The model's input of token ids. */
  input: ValueSpec;
  options: DataOptions;
  encoder: TextTokenizer;
}

/** The length that the model fixes, or else the user's, or else `usual`. */
export function sequenceLength({ model, input, options }: TextSetting, usual: number): number {
  const fixed = input.dims?.[1];
  const most = typeof fixed === 'number' ? fixed : (model.contextLength ?? Infinity);
  const length = options.sequenceLength ?? (typeof fixed === 'number' ? fixed : Math.min(usual, most));
  if (length === most || (length < most && typeof fixed !== 'number')) return length;
  const takes = `${typeof fixed === 'number' ? 'exactly' : 'at most'} ${most} tokens`;
  throw new InputError(`${model.name}: takes ${takes}, but ${optionName('sequenceLength')} is ${length}`);
}

export function checkVocabulary({ model, input }: TextSetting, tokens: number[], name: string): void {
  const size = vocabularySize(model, input) ?? Infinity;
  const beyond = tokens.find((token) => !(token < size));
  if (beyond === undefined) return;
  throw new InputError(
    `${name}: ${model.tokenizer?.definition.name} gives token ${beyond}, but the model's embedding has ${size} rows; ` +
      `use the model's own tokenizer, or no data and ${optionName('synthetic')}`,
  );
}
