import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import { isCacheOutput } from '../../model/cache';
import type { Model } from '../../model/types';
import type { ValueSpec } from '../../onnx/types';
import { auxiliaryRole } from '../fill';
import { labelling } from '../labels';
import { nameOfSet } from '../messages';
import { optionName, type DataOptions } from '../options';
import type { Dataset, Parts } from '../types';
import { embeddingOutput, isEmbedding, openLength, vocabularySize } from '../vocabulary';
import { JSON_FILE, TABLE_FILE, readPassages } from './documents';
import type { Passage, Passages } from './passages';
import { QUESTION_LAYOUTS, endInWords } from './questions';
import { sequencesOf, type SequenceKind } from './sequences';
import { sequenceLength, type TextSetting } from './setting';
import { loadTokenizer } from './tokenizer';
import { windowsOf } from './windows';

/** Whether each text is a sample of its own, and not part of running text. */
function takesSentences(model: Model, input: ValueSpec, options: DataOptions, files: SourceFile[]): boolean {
  const dims = model.outputs.find(({ name, type }) => type.startsWith('float') && !isCacheOutput(name))?.dims;
  if (!dims) return options.labelColumn !== null && options.labelColumn !== 'none';
  if (dims.length < 3 || model.outputs.some((output) => output.dims?.length === 2 && isEmbedding(output.name)))
    return true;
  const predictsTokens =
    model.inputs.some((each) => /^(past|decoderIds|encoded)$/.test(auxiliaryRole(each) ?? '')) ||
    dims[2] === vocabularySize(model, input);
  const isTagger = typeof dims[2] === 'number' && dims[2] === model.classes?.length;
  const hasRecords = files.some(({ name }) => TABLE_FILE.test(name) || JSON_FILE.test(name));
  return !predictsTokens && (isTagger || (hasRecords && embeddingOutput(model) !== undefined));
}

function kindOf(
  { name, passages }: Passages & { name: string },
  sentences: boolean,
  isScored: boolean,
  { task }: DataOptions,
): SequenceKind | 'windows' {
  if (sentences) return 'sentences';
  if (passages[0].choices) return task === 'perplexity' ? 'windows' : 'multiple-choice';
  if (isScored && task === 'multiple-choice') {
    throw new InputError(
      `${name}: holds no multiple-choice questions in the layout of ${QUESTION_LAYOUTS.map((layout) => layout.name).join(', ')}`,
    );
  }
  if (isScored && task !== null) return task === 'last-word' ? task : 'windows';
  return /lambada/i.test(name) || endInWords(passages) ? 'last-word' : 'windows';
}

/** A question with its right answer, as running text. */
function answered(passage: Passage): Passage {
  return passage.choices ? { text: `${passage.text} ${passage.choices[Number(passage.label)]}` } : passage;
}

/** The samples of each set of files, or of two parts of the only one. Null for tables of token ids. */
export async function readTextSamples(
  sets: SourceFile[][],
  { firstRole, ...given }: Omit<TextSetting, 'encoder'> & { firstRole: number },
  job: Job,
): Promise<Parts<Dataset> | null> {
  const { model, input, options } = given;
  const sentences = takesSentences(model, input, options, sets.flat());
  const texts: (Passages & { name: string })[] = [];
  for (const files of sets) {
    const text = await readPassages(files, { sentences, options }, job);
    if (!text) return null;
    texts.push(text);
  }
  const setting = { ...given, encoder: await loadTokenizer(model, texts[0].name) };
  const spelled = sentences ? texts.flatMap(({ passages }) => passages.flatMap(({ label }) => label ?? [])) : [];
  const labels = spelled.length > 0 ? labelling(spelled, model, nameOfSet(sets.flat())) : null;

  const parts: Dataset[] = [];
  let length = options.sequenceLength;
  for (const [set, text] of texts.entries()) {
    const roles = sets.length === 1 && options.split ? [0, 1] : [firstRole + set];
    const kind = kindOf(text, sentences, set === texts.length - 1, options);
    const notes = [...text.notes];
    if (kind === 'last-word' && options.task === null)
      notes.push(
        `${text.name}: taken for passages whose last word is to be predicted; ${optionName('task')} can change that.`,
      );
    if (kind === 'windows') length = sequenceLength(setting, openLength(model, options));
    const made = await (kind === 'windows'
      ? windowsOf({ ...text, passages: text.passages.map(answered) }, roles, setting, job)
      : sequencesOf(text, roles, { kind, labels }, setting, job));
    parts.push(...made.map((data) => ({ ...data, notes: [...notes, ...(data.notes ?? [])] })));
  }
  return {
    parts,
    guessed: { ...texts.at(1)?.guessed, ...texts[0].guessed, sequenceLength: length },
    classes: labels?.names,
  };
}
