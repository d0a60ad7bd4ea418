// Samples that are sequences of their own: sentences, pairs, and passages with the endings to choose from.

import { groupBy, chunked } from '../../base/collections';
import { InputError } from '../../base/errors';
import { yieldOrCancel, type Job } from '../../base/job';
import type { Tensors } from '../../base/tensor';
import { tabulate, pickRows } from '../arrays';
import { BATCH_TOKENS } from '../batches';
import { fixedBatch, auxiliaryRole, fillInputs } from '../fill';
import type { Labelling } from '../labels';
import { quoted, plainCount } from '../messages';
import { drawSplit, drawUpTo, type Caps } from '../split';
import type { Sequence, Samples, Batch, Dataset } from '../types';
import { embeddingOutput } from '../vocabulary';
import { tidied } from './documents';
import type { Passage } from './passages';
import { sequenceLength, checkVocabulary, type TextSetting } from './setting';
import type { Encoded } from './tokenizer';

export type SequenceKind = 'sentences' | 'last-word' | 'multiple-choice';

interface Row extends Encoded, Pick<Sequence, 'ending'> {}

/** Enough tokens for a layer's statistics, and all of the usual test sets. */
const CAPS: Record<SequenceKind | 'pairs', Caps> = {
  sentences: [512, 2000],
  pairs: [256, 2000],
  'last-word': [128, 2000],
  'multiple-choice': [128, 2000],
};
/** For a model that states no limit. */
const USUAL_LIMIT = 512;

/** The context is tokenized alone and with its ending, and the difference is the ending. Too long a row loses its start. */
function continued(
  { encoder }: TextSetting,
  context: string,
  ending: string,
  most: number,
  characters: number,
  isRight: boolean,
): Row {
  const all = encoder.encode(context + ending);
  const dropped = Math.max(0, all.length - most);
  const start = Math.max(1, encoder.encode(context.trimEnd()).length - dropped);
  return { ids: all.slice(dropped), types: [], isCut: dropped > 0, ending: { start, characters, isRight } };
}

function rowsOf(
  { text, second, choices = [], label }: Passage,
  kind: SequenceKind,
  setting: TextSetting,
  most: number,
  joinsPairs: boolean,
): Row[] {
  if (kind === 'multiple-choice')
    return choices.map((choice, i) =>
      continued(setting, text, ` ${choice}`, most, [...choice].length, i === Number(label)),
    );
  if (kind === 'last-word') {
    const passage = text.trimEnd();
    const cut = Math.max(0, passage.lastIndexOf(' '));
    return [continued(setting, passage.slice(0, cut), passage.slice(cut), most, passage.length - cut, true)];
  }
  const texts = [text, second].flatMap((each) => (each === undefined ? [] : tidied(each)));
  return joinsPairs
    ? [setting.encoder.sentence(texts[0], texts[1], most)]
    : texts.map((each) => setting.encoder.sentence(each, undefined, most));
}

/** Rows of one length go together, so nothing is padded unless the model's shape is fixed. */
function batchesOf(
  rows: (Row & Sequence)[],
  answers: Pick<Samples, 'labels' | 'targets'>,
  { model, input, encoder }: TextSetting,
): Batch[] {
  const [size, fixed] = [fixedBatch(model), input.dims?.[1]];
  const lengthOf = (group: Row[]): number =>
    typeof fixed === 'number' ? fixed : Math.max(...group.map(({ ids }) => ids.length));
  const groups =
    size === null
      ? groupBy(rows, (row) => lengthOf([row])).flatMap((group) =>
          chunked(group, Math.ceil(BATCH_TOKENS / lengthOf(group))),
        )
      : chunked(rows, size);
  return groups.map((group, b) => {
    const fillers = Array.from({ length: (size ?? 0) - group.length }, () => ({ ...group[0], sample: -1, length: 0 }));
    const all = [...group, ...fillers];
    const length = lengthOf(all);
    const given: Tensors = {};
    for (const spec of model.inputs) {
      const role = spec === input ? 'ids' : auxiliaryRole(spec);
      const width = spec.dims?.[1];
      if ((role !== 'ids' && role !== 'mask' && role !== 'types') || (typeof width === 'number' && width !== length))
        continue;
      given[spec.name] = tabulate(spec.type, [all.length, length], (i) => {
        const [{ ids, types }, at] = [all[Math.floor(i / length)], i % length];
        return role === 'ids'
          ? (ids[at] ?? encoder.padding)
          : role === 'mask'
            ? Number(at < ids.length)
            : (types[at] ?? 0);
      });
    }
    const samples = all.map(({ sample }) => Math.max(0, sample));
    const { labels, targets } = answers;
    return {
      inputs: fillInputs(model, given, b, groups.length),
      count: all.length,
      labels: labels && Int32Array.from(samples, (sample) => labels[sample]),
      targets: targets && pickRows(targets, samples),
      sequences: all.map(({ sample, part, length: own, ending }) => ({ sample, part, length: own, ending })),
    };
  });
}

/** The samples for each of `roles`: 0 for calibration, 1 for evaluation. Two roles split the passages. */
export async function sequencesOf(
  { name, passages }: { name: string; passages: Passage[] },
  roles: number[],
  how: { kind: SequenceKind; labels: Labelling | null },
  setting: TextSetting,
  job: Job,
): Promise<Dataset[]> {
  const { model, options, encoder } = setting;
  const { kind, labels } = how;
  const isPair = passages[0].second !== undefined;
  const usual = CAPS[isPair ? 'pairs' : kind];
  const caps: Caps = [options.calibrationSamples ?? usual[0], options.evaluationSamples ?? usual[1]];
  const whole = { name, count: passages.length };
  // Samples that serve both purposes are scored too, so they get the larger cap.
  const isAlone = roles[0] === 0 && !options.split && options.calibrationSamples === null;
  const draws = roles.length > 1 ? drawSplit(whole, caps, 1, options) : [drawUpTo(whole, caps[isAlone ? 1 : roles[0]])];
  const most = sequenceLength(setting, Math.min(encoder.limit, model.contextLength ?? USUAL_LIMIT));
  const joinsPairs = !embeddingOutput(model);

  const sets: Dataset[] = [];
  for (const draw of draws) {
    const chosen = draw.rows.map((row) => passages[row]);
    const rows: (Row & Sequence)[] = [];
    for (const [sample, passage] of chosen.entries()) {
      job.onProgress?.({ phase: 'reading', detail: 'tokenizing', fraction: sample / chosen.length });
      await yieldOrCancel(job);
      const own = rowsOf(passage, kind, setting, most, joinsPairs);
      if (own.some(({ ids, ending }) => ids.length <= (ending?.start ?? 0))) {
        throw new InputError(
          `${name}: ${quoted(passage.text)} leaves no token ${kind === 'sentences' ? 'for the model' : 'to predict'}`,
        );
      }
      rows.push(...own.map((row, part) => ({ ...row, sample, part, length: row.ids.length })));
    }
    checkVocabulary(
      setting,
      rows.flatMap(({ ids }) => ids),
      name,
    );
    const isLabelled = kind === 'sentences' && chosen[0].label !== undefined;
    const answers = isLabelled && labels ? labels.of(chosen.map(({ label }) => label as string)) : { labels: null };
    const cut = rows.filter(({ isCut }) => isCut).length;
    const unit = kind === 'multiple-choice' ? 'question' : kind === 'last-word' ? 'passage' : isPair ? 'pair' : 'text';
    const notes = [
      ...(isLabelled && labels ? labels.notes : []),
      ...draw.notes,
      `${name}: ${plainCount(chosen.length, unit)}, each a sample of its own${cut > 0 ? `; ${plainCount(cut, 'sequence')} cut to ${most} tokens` : ''}.`,
    ];
    sets.push({
      name,
      count: chosen.length,
      batches: batchesOf(rows, answers, setting),
      notes,
      ...(isPair && { pairs: true }),
    });
  }
  return sets;
}
