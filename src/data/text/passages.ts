import { InputError } from '../../base/errors';
import { plural } from '../../base/wording';
import { LABEL_NAME } from '../labels';
import { quoted } from '../messages';
import { optionName, type DataOptions } from '../options';
import type { Message } from './chat';

/** One record of a file of text. */
export interface Passage {
  text: string;
  /** The other sentence of a pair. */
  second?: string;
  /** A number is spelled as JavaScript spells it. */
  label?: string;
  /** Where `text` is the contents of these, one after another. */
  messages?: Message[];
  /** What may follow `text`. `label` is the index of the right one. */
  choices?: string[];
}

export interface Passages {
  passages: Passage[];
  notes: string[];
  guessed: Partial<DataOptions>;
}

/** What a file is read for. A model of `sentences` takes pairs and labels too. */
export interface Purpose {
  sentences: boolean;
  options: DataOptions;
}

const TEXT_FIELDS = ['text', 'content', 'story', 'document', 'sentence', 'body', 'article', 'prompt'];
const PAIR_FIELDS = [
  ['sentence1', 'sentence2'],
  ['sentence_a', 'sentence_b'],
  ['text1', 'text2'],
  ['text_a', 'text_b'],
  ['premise', 'hypothesis'],
  ['question1', 'question2'],
  ['question', 'sentence'],
  ['query', 'passage'],
];
const SCORE_NAME = /^(score|similarity(_score)?|relatedness_score|gold_label|sentiment|is_duplicate)$/i;

/** The usual names for the text that are among `names`: two for a pair, one, or none. */
export function usualFields(names: string[], takesPairs: boolean): string[] {
  const spelled = (usual: string[]): string[] =>
    usual.flatMap((wanted) => names.find((name) => name.toLowerCase() === wanted) ?? []);
  return (
    (takesPairs && PAIR_FIELDS.map(spelled).find(({ length }) => length === 2)) || spelled(TEXT_FIELDS).slice(0, 1)
  );
}

export function usualLabel(names: string[]): string | undefined {
  return names.find((name) => LABEL_NAME.test(name)) ?? names.find((name) => SCORE_NAME.test(name));
}

/** The fields that the text field option names, given the names that there are. */
export function askedFields(
  { sentences, options: { textField } }: Purpose,
  names: string[],
  source: string,
): string[] | null {
  if (textField === null) return null;
  const fields = names.includes(textField) ? [textField] : textField.split(',').map((field) => field.trim());
  if (fields.length <= (sentences ? 2 : 1)) return fields;
  throw new InputError(
    `${source}: ${optionName('textField')} names ${fields.length} fields, but this model takes ${sentences ? 'one or two' : 'one'}`,
  );
}

/** Says which fields or columns were taken. */
export function fieldsNote(name: string, unit: string, fields: string[], label?: string): string {
  const labels = label === undefined ? '' : `, and the labels are ${unit} ${quoted(label)}`;
  return `${name}: the text is ${plural(fields.length, unit)} ${fields.map(quoted).join(' and ')}${labels}.`;
}
