// Multiple-choice records, worded as lm-evaluation-harness words them, so that the scores can be compared.
import { z } from 'zod';
import type { SourceFile } from '../../base/files';
import { baseName } from '../../base/paths';
import type { Passage } from './passages';

type Json = Record<string, unknown>;

export interface QuestionLayout {
  name: string;
  fits(record: Json): boolean;
  /** Null for a record that lacks a part. */
  read(record: Json): (Pick<Passage, 'text' | 'choices'> & { answer: unknown }) | null;
}

const strings = z.array(z.string()).min(2);
const asked = (question: string): string => `Question: ${question}\nAnswer:`;

function layout<Schema extends z.ZodType>(
  name: string,
  keys: string[],
  schema: Schema,
  read: (record: z.output<Schema>) => ReturnType<QuestionLayout['read']>,
): QuestionLayout {
  return {
    name,
    fits: (record) => keys.every((key) => key in record),
    read(record) {
      const { data } = schema.safeParse(record);
      return data === undefined ? null : read(data);
    },
  };
}

/** HellaSwag's passages from WikiHow carry its markup in brackets. */
function withoutMarkup(text: string): string {
  return text
    .trim()
    .replaceAll(' [title]', '. ')
    .replace(/\[.*?\]/g, '')
    .replaceAll('  ', ' ');
}

const arcChoices = z.union([
  z.object({ text: strings, label: strings }),
  z
    .array(z.object({ text: z.string(), label: z.string() }))
    .min(2)
    .transform((all) => ({ text: all.map(({ text }) => text), label: all.map(({ label }) => label) })),
]);
const arcQuestion = z.union([
  z.object({ question: z.string(), choices: arcChoices }),
  z
    .object({ question: z.object({ stem: z.string(), choices: arcChoices }) })
    .transform(({ question: { stem, choices } }) => ({ question: stem, choices })),
]);

export const QUESTION_LAYOUTS: QuestionLayout[] = [
  layout(
    'PIQA',
    ['goal', 'sol1', 'sol2'],
    z.object({ goal: z.string(), sol1: z.string(), sol2: z.string(), label: z.unknown().optional() }),
    ({ goal, sol1, sol2, label }) => ({ text: asked(goal), choices: [sol1, sol2], answer: label }),
  ),
  layout(
    'ARC',
    ['question', 'answerKey'],
    z.intersection(arcQuestion, z.object({ answerKey: z.coerce.string() })),
    ({ question, choices, answerKey }) => ({
      text: asked(question),
      choices: choices.text,
      answer: choices.label.indexOf(answerKey),
    }),
  ),
  layout(
    'HellaSwag',
    ['activity_label', 'endings'],
    z.object({
      activity_label: z.string(),
      ctx_a: z.string(),
      ctx_b: z.string(),
      endings: strings,
      label: z.unknown().optional(),
    }),
    ({ activity_label, ctx_a, ctx_b, endings, label }) => ({
      text: withoutMarkup(
        `${activity_label}: ${ctx_a} ${ctx_b.charAt(0).toUpperCase()}${ctx_b.slice(1).toLowerCase()}`,
      ),
      choices: endings.map(withoutMarkup),
      answer: label,
    }),
  ),
];

/** PIQA keeps its answers in a file of their own, one to a line. */
export function labelsFileName(name: string): string {
  return `${name.replace(/\.\w+$/, '')}-labels.lst`;
}

export function isLabelsFile({ name }: { name: string }): boolean {
  return name.endsWith('-labels.lst');
}

/** Whether `labels` belongs to `file`. One that is dropped on its own has lost its folder. */
export function areLabelsOf(labels: SourceFile, file: SourceFile): boolean {
  return baseName(labels.name) === baseName(labelsFileName(file.name));
}

/** Whether passages are LAMBADA's kind: prose that breaks off at a word which has mostly come up before. */
export function endInWords(passages: Passage[]): boolean {
  const texts = passages.slice(0, 200).map(({ text }) => text.trimEnd());
  const share = (test: (text: string) => boolean): number => texts.filter(test).length / texts.length;
  const recurs = (text: string): boolean => {
    const cut = text.lastIndexOf(' ');
    return text.slice(0, cut).includes(text.slice(cut + 1));
  };
  return (
    texts.length >= 10 &&
    share((text) => /\p{L}$/u.test(text.slice(-2)) && /[.!?]["”']?\s/.test(text)) >= 0.95 &&
    share(recurs) >= 0.5
  );
}
