import { InputError } from '../../base/errors';
import { checkJsonLimits, isJsonObject } from '../../base/json';
import { baseName } from '../../base/paths';
import { listed } from '../../base/wording';
import { lineAt } from '../decode';
import { quoted, plainCount } from '../messages';
import { optionName, type DataOptions } from '../options';
import { messagesIn, type Message } from './chat';
import {
  usualFields,
  usualLabel,
  askedFields,
  fieldsNote,
  type Passages,
  type Passage,
  type Purpose,
} from './passages';
import { QUESTION_LAYOUTS, labelsFileName, type QuestionLayout } from './questions';

/** A JSON value, and where it stands for a message. */
type Entry = [value: unknown, place: string];

function parseJson(text: string): { value: unknown } | { error: string } {
  try {
    return { value: JSON.parse(text) };
  } catch (error) {
    return { error: String(error) };
  }
}

/** The records of an array, of an object around one array, or of JSON Lines. */
function jsonEntries(text: string, name: string, field: string | null): Entry[] {
  checkJsonLimits(text, name);
  const whole = parseJson(text);
  if ('value' in whole) {
    const { value } = whole;
    let records = Array.isArray(value) && !messagesIn(value) ? value : [value];
    if (isJsonObject(value) && !QUESTION_LAYOUTS.some((layout) => layout.fits(value))) {
      const own = value[field ?? usualFields(Object.keys(value), false).at(0) ?? ''];
      const arrays = (own === undefined ? Object.values(value) : [own]).filter(Array.isArray);
      if (arrays.length === 1 && !messagesIn(arrays[0])) records = arrays[0];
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

function questionsIn(entries: Entry[], layout: QuestionLayout, name: string, answers: string[] | null): Passages {
  if (answers && answers.length !== entries.length) {
    throw new InputError(
      `${labelsFileName(name)}: has ${plainCount(answers.length, 'label')} for the ${entries.length} questions of ${name}`,
    );
  }
  const passages = entries.map(([value, place], i): Passage => {
    const question = isJsonObject(value) ? layout.read(value) : null;
    if (!question) throw new InputError(`${name}: ${place} is not a whole question in the layout of ${layout.name}`);
    const { text, choices = [], answer } = question;
    const label = String(answers?.[i] ?? answer ?? '');
    if (label === '')
      throw new InputError(
        `${name}: ${place} has no "label"; add ${baseName(labelsFileName(name))}, which holds the answers`,
      );
    if (/^\d+$/.test(label) && Number(label) < choices.length) return { text, choices, label };
    throw new InputError(
      `${name}: the answer to ${place}, ${quoted(label)}, is none of its choices, 0 to ${choices.length - 1}`,
    );
  });
  return { passages, notes: [`${name}: multiple-choice questions in the layout of ${layout.name}.`], guessed: {} };
}

function chatPassage(messages: Message[]): Passage {
  return { text: messages.map(({ content }) => content).join('\n'), messages };
}

/** `answers` are the lines of the file's own file of labels. */
export function jsonPassages(text: string, name: string, purpose: Purpose, answers: string[] | null): Passages {
  const { options, sentences } = purpose;
  const entries = jsonEntries(text, name, options.textField);
  const first = entries.map(([value]) => value).find(isJsonObject) ?? {};
  const layout = !sentences && options.textField === null && QUESTION_LAYOUTS.find((each) => each.fits(first));
  if (layout) return questionsIn(entries, layout, name, answers);

  const keys = Object.keys(first);
  const wantsLabel = sentences && options.labelColumn !== 'none';
  const label = wantsLabel ? (options.labelColumn ?? usualLabel(keys)) : undefined;
  const strings = keys.filter(
    (key) => typeof first[key] === 'string' && key !== label && !/^(\w+_)?(id|idx|uuid)$/i.test(key),
  );
  const guesses = [
    keys.filter((key) => messagesIn(first[key])).slice(0, 1),
    usualFields(keys, sentences),
    strings.length === 1 ? strings : [],
  ];
  const fields = askedFields(purpose, keys, name) ?? guesses.find(({ length }) => length > 0) ?? [];

  const passages = entries.map(([value, place], i): Passage => {
    const refuse = (problem: string, option: keyof DataOptions): never => {
      if (!isJsonObject(value))
        throw new InputError(`${name}: ${place} holds ${quoted(JSON.stringify(value))}, not text`);
      throw new InputError(
        `${name}: ${place} has ${problem}; its fields are ${listed(Object.keys(value).map(quoted))}; set ${optionName(option)}`,
      );
    };
    const [found, second] = isJsonObject(value) ? fields.map((field) => value[field]) : [value];
    const messages = messagesIn(found);
    const lacking = [found, second].findIndex(
      (each, at) => (at === 0 ? !messages : fields.length > 1) && typeof each !== 'string' && each !== null,
    );
    if (lacking >= 0)
      refuse(
        fields.length === 0 ? 'no field that is plainly the text' : `no text in ${quoted(fields[lacking])}`,
        'textField',
      );
    const passage = messages
      ? chatPassage(messages)
      : { text: String(found ?? ''), ...(fields.length > 1 && { second: String(second ?? '') }) };
    const given =
      (wantsLabel ? answers?.[i] : undefined) ??
      (label !== undefined && isJsonObject(value) ? value[label] : undefined);
    if (typeof given === 'string' ? given !== '' : /^(number|boolean)$/.test(typeof given))
      return { ...passage, label: typeof given === 'string' ? given : String(Number(given)) };
    return label === undefined ? passage : refuse(`no label in ${quoted(label)}`, 'labelColumn');
  });
  if (keys.length === 0) return { passages, notes: [], guessed: {} };
  const guessed = { textField: fields.join(), ...(sentences && { labelColumn: label ?? 'none' }) };
  return { passages, notes: [fieldsNote(name, 'field', fields, label)], guessed };
}
