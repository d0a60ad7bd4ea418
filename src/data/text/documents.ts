import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { yieldOrCancel, type Job } from '../../base/job';
import { decodeText } from '../decode';
import { nameOfSet, plainCount } from '../messages';
import type { DataOptions } from '../options';
import { jsonPassages } from './json-passages';
import type { Passages, Purpose } from './passages';
import { isLabelsFile, areLabelsOf } from './questions';
import { tablePassages } from './table-passages';

/** A JSON file has to be parsed whole. Of any other, the start is plenty. */
const MAX_JSON_BYTES = 2 ** 28;
const MAX_BYTES = 2 ** 26;
const END_OF_TEXT = '<|endoftext|>';

export const TABLE_FILE = /\.(csv|tsv|tab)$/i;
export const JSON_FILE = /\.(json|jsonl|ndjson)$/i;

function plainPassages(text: string, name: string, isAlone: boolean): Passages {
  const found = (texts: string[], ...notes: string[]): Passages => ({
    passages: texts.map((each) => ({ text: each })),
    notes,
    guessed: {},
  });
  if (text.includes(END_OF_TEXT)) return found(text.split(END_OF_TEXT));
  if (!isAlone) return found([text]);
  const between = text.trim().split(/\n\s*\n/);
  const [texts, unit] = between.length > 1 ? [between, 'passage between blank lines'] : [text.split('\n'), 'line'];
  return found(texts, `${name}: each ${unit} counts as a document.`);
}

/** Null for a table of numbers. `isAlone` says that the file's set has no other text. */
async function readFile(
  file: SourceFile,
  labels: SourceFile | undefined,
  isAlone: boolean,
  purpose: Purpose,
): Promise<Passages | null> {
  const { name } = file;
  const maxBytes = /\.json$/i.test(name) ? MAX_JSON_BYTES : MAX_BYTES;
  const { text, encoding, isCut, doubt } = await decodeText(file, purpose.options.encoding, maxBytes);
  // A wrong code page would change the tokens.
  if (doubt) throw new InputError(`${name}: ${doubt}`);
  if (isCut && /^\s*\[\s*["{]/.test(text))
    throw new InputError(`${name}: too large to parse whole; save it as JSON Lines`);
  const isJson = JSON_FILE.test(name) || (!/\.(txt|md)$/i.test(name) && /^\s*(\{\s*"|\[\s*["{])/.test(text));
  const answers = labels ? (await decodeText(labels, null, MAX_BYTES)).text.trim().split(/\s*\n\s*/) : null;
  let found: Passages | null;
  if (TABLE_FILE.test(name)) found = tablePassages(text, name, purpose);
  else found = isJson ? jsonPassages(text, name, purpose, answers) : plainPassages(text, name, isAlone);
  if (!found) return null;
  const passages = found.passages.filter((passage) => passage.text.trim() !== '');
  const lost = found.passages.filter(({ text: own, label }) => own.trim() === '' && label !== undefined).length;
  return {
    passages,
    notes: [
      ...found.notes,
      ...(lost > 0 ? [`${name}: left out ${plainCount(lost, 'record')} without text.`] : []),
      ...(isCut ? [`${name}: only the first ${maxBytes / 2 ** 20} MiB were read.`] : []),
    ],
    guessed: { encoding, ...found.guessed },
  };
}

/** The passages of one set of files, or null if they are tables of numbers. */
export async function readPassages(
  files: SourceFile[],
  purpose: Purpose,
  job: Job,
): Promise<(Passages & { name: string }) | null> {
  const texts = files.filter((file) => !isLabelsFile(file));
  if (texts.length === 0)
    throw new InputError(`${files[0].name}: holds only labels; add the questions that they belong to`);
  const all: Passages[] = [];
  for (const file of texts) {
    await yieldOrCancel(job);
    const found = await readFile(
      file,
      files.find((labels) => areLabelsOf(labels, file)),
      texts.length === 1,
      purpose,
    );
    if (!found) return null;
    all.push(found);
  }
  const [name, passages] = [nameOfSet(texts), all.flatMap((found) => found.passages)];
  if (passages.length === 0) throw new InputError(`${name}: holds no text`);
  const kinds = new Set(
    passages.map(({ second, label, choices }) => [second, label, choices].map((part) => part === undefined).join()),
  );
  if (kinds.size > 1)
    throw new InputError(`${name}: the files differ in their labels, pairs or choices; give files of one layout`);
  return { name, passages, notes: all.flatMap(({ notes }) => notes), guessed: all[0].guessed };
}

/** The text of one file, whatever its layout. Null for a table of numbers. */
export async function readDocuments(
  file: SourceFile,
  isAlone: boolean,
  options: DataOptions,
): Promise<{ documents: string[] } | null> {
  const found = await readFile(file, undefined, isAlone, { sentences: false, options });
  return found && { documents: found.passages.map(({ text }) => tidied(text)) };
}

/** With one kind of line break, in Unicode form NFC, and trimmed. */
export function tidied(text: string): string {
  return text.replace(/\r\n?/g, '\n').normalize().trim();
}
