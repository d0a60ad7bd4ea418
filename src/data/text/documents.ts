import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { checkJsonLimits, isJsonObject } from '../../base/json';
import { listed } from '../../base/wording';
import { decodeText, lineAt } from '../decode';
import { quoted } from '../messages';
import { optionName, type DataOptions } from '../options';
import { readCells } from '../tables/grid';
import { findColumn } from '../tables/layout';
import { looksNumeric } from '../tables/numbers';

/** A JSON file has to be parsed whole. Of any other, the start is plenty. */
const MAX_JSON_BYTES = 2 ** 28;
const MAX_BYTES = 2 ** 26;
const TEXT_FIELDS = ['text', 'content', 'story', 'document', 'sentence', 'body', 'article', 'prompt'];
const END_OF_TEXT = '<|endoftext|>';

export const TABLE_FILE = /\.(csv|tsv|tab)$/i;
export const JSON_FILE = /\.(json|jsonl|ndjson)$/i;

export interface Documents {
  documents: string[];
  notes: string[];
  guessed: Partial<DataOptions>;
}

/** A JSON value, and where it stands for a message. */
type Entry = [value: unknown, place: string];

function parseJson(text: string): { value: unknown } | { error: string } {
  try {
    return { value: JSON.parse(text) };
  } catch (error) {
    return { error: String(error) };
  }
}

function usualField(names: string[]): string | undefined {
  return TEXT_FIELDS.flatMap((usual) => names.filter((name) => name.toLowerCase() === usual)).at(0);
}

/** The records of an array, of an object around one array, or of JSON Lines. */
function jsonEntries(text: string, name: string, field: string | null): Entry[] {
  checkJsonLimits(text, name);
  const whole = parseJson(text);
  if ('value' in whole) {
    const { value } = whole;
    let records = Array.isArray(value) ? value : [value];
    if (isJsonObject(value)) {
      const own = value[field ?? usualField(Object.keys(value)) ?? ''];
      const arrays = (own === undefined ? Object.values(value) : [own]).filter(Array.isArray);
      if (arrays.length === 1) records = arrays[0];
    }
    return records.map((record, i) => [record, `record ${i + 1}`]);
  }
  const lines = text.split('\n');
  const refuse = (line: number): never => {
    throw new InputError(`${name}: line ${line} (${quoted(lines[line - 1].trim())}) is not valid JSON`);
  };
  // A value that spans lines is no JSON Lines. Only some of the parser's messages give a position.
  if (/^\s*(\[|\{\s*\n)/.test(text) && !/\.(jsonl|ndjson)$/i.test(name)) {
    const position = /position (\d+)/.exec(whole.error);
    const at = position ? Number(position[1]) : text.search(/,\s*[\]}]\s*([\]}]\s*)?$/);
    if (at >= 0) refuse(lineAt(text, Math.min(at, text.trimEnd().length)));
    throw new InputError(`${name}: not valid JSON (${whole.error.replace(/\s+/g, ' ')})`);
  }
  return lines.flatMap((line, i): Entry[] => {
    if (!line.trim()) return [];
    const parsed = parseJson(line);
    return 'value' in parsed ? [[parsed.value, `line ${i + 1}`]] : refuse(i + 1);
  });
}

function fromJson(text: string, name: string, options: DataOptions): Documents {
  const entries = jsonEntries(text, name, options.textField);
  const first = entries.map(([value]) => value).find(isJsonObject) ?? {};
  const strings = Object.keys(first).filter((key) => typeof first[key] === 'string');
  const field = options.textField ?? usualField(Object.keys(first)) ?? (strings.length === 1 ? strings[0] : null);
  const documents = entries.map(([value, place]) => {
    const document = isJsonObject(value) ? (field === null ? undefined : value[field]) : value;
    if (typeof document === 'string' || document === null) return document ?? '';
    if (!isJsonObject(value))
      throw new InputError(`${name}: ${place} holds ${quoted(JSON.stringify(value))}, not text`);
    const problem = field === null ? 'no field that is plainly the text' : `no text in ${quoted(field)}`;
    const fields = listed(Object.keys(value).map(quoted));
    throw new InputError(`${name}: ${place} has ${problem}; its fields are ${fields}; set ${optionName('textField')}`);
  });
  return { documents, notes: [], guessed: { textField: field } };
}

/** Null for a table of numbers, which holds token ids already. */
function fromTable(text: string, name: string, options: DataOptions): Documents | null {
  const grid = readCells(text, name, options.delimiter);
  const [first, ...rest] = grid.head;
  const body = rest.length > 0 ? rest : [first];
  const columns = [...first.cells.keys()];
  const wordy = columns.filter((column) => body.some(({ cells }) => cells[column] && !looksNumeric(cells[column])));
  const wanted = options.textField ?? usualField(first.cells);
  if (wordy.length === 0 && wanted === undefined) return null;

  const sentences = wordy.filter((column) => body.some(({ cells }) => /\s/.test(cells[column])));
  const candidates = sentences.length > 0 ? sentences : wordy;
  if (wanted === undefined && candidates.length > 1) {
    const choices = listed(candidates.map((column) => `${column + 1} (${quoted(first.cells[column])})`));
    throw new InputError(`${grid.place(first)}: the text could be column ${choices}; set ${optionName('textField')}`);
  }
  const column = wanted === undefined ? candidates[0] : findColumn(grid, first.cells, wanted, 'textField');
  const isNamed = usualField(first.cells) !== undefined || (wanted !== undefined && !/^\d+$/.test(wanted));
  const hasWords = new Set(wordy);
  const topsNumbers = columns.some((other) => !hasWords.has(other) && !looksNumeric(first.cells[other]));
  const topsSentences = sentences.includes(column) && !/\s/.test(first.cells[column]);
  const header = options.header ?? (isNamed || topsNumbers || topsSentences);
  const documents: string[] = [];
  grid.scan(({ cells }, index) => {
    if (!header || index > 0) documents.push(cells[column]);
  });
  const textField = header ? first.cells[column] : String(column + 1);
  const notes = [...grid.notes, `${name}: the text is column ${quoted(textField)}.`];
  return { documents, notes, guessed: { delimiter: grid.delimiter, header, textField } };
}

function fromPlainText(text: string, name: string, isAlone: boolean): Documents {
  if (text.includes(END_OF_TEXT)) return { documents: text.split(END_OF_TEXT), notes: [], guessed: {} };
  if (!isAlone) return { documents: [text], notes: [], guessed: {} };
  const passages = text.trim().split(/\n\s*\n/);
  const [documents, unit] =
    passages.length > 1 ? [passages, 'passage between blank lines'] : [text.split('\n'), 'line'];
  return { documents, notes: [`${name}: each ${unit} counts as a document.`], guessed: {} };
}

/** The documents in one file, or null if it is a table of numbers. `isAlone` says that its set has no other file. */
export async function readDocuments(
  file: SourceFile,
  isAlone: boolean,
  options: DataOptions,
): Promise<Documents | null> {
  const { name } = file;
  const maxBytes = /\.json$/i.test(name) ? MAX_JSON_BYTES : MAX_BYTES;
  const { text, encoding, isCut, doubt } = await decodeText(file, options.encoding, maxBytes);
  // A wrong code page would change the tokens.
  if (doubt) throw new InputError(`${name}: ${doubt}`);
  if (isCut && /^\s*\[\s*["{]/.test(text))
    throw new InputError(`${name}: too large to parse whole; save it as JSON Lines`);

  const isJson = JSON_FILE.test(name) || (!/\.(txt|md)$/i.test(name) && /^\s*(\{\s*"|\[\s*["{])/.test(text));
  let found: Documents | null;
  if (TABLE_FILE.test(name)) found = fromTable(text, name, options);
  else found = isJson ? fromJson(text, name, options) : fromPlainText(text, name, isAlone);
  if (!found) return null;
  return {
    documents: found.documents.map((document) => document.replace(/\r\n?/g, '\n').normalize().trim()).filter(Boolean),
    notes: [...found.notes, ...(isCut ? [`${name}: only the first ${maxBytes / 2 ** 20} MiB were read.`] : [])],
    guessed: { encoding, ...found.guessed },
  };
}
