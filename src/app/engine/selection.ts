import type { SourceFile } from '../../base/files';
import { baseName, folderOf } from '../../base/paths';
import { areLabelsOf } from '../../data/text/questions';
import { MODEL_NAME, SETTINGS_NAME } from '../../io/names';
import { assignData } from '../../io/sort-files';
import type { Selection } from './protocol';

type Data = Pick<Selection, 'calibration' | 'evaluation'>;

const SHARD_NAME = /-\d+-of-\d+\.safetensors$/i;

/** Whether there are only configuration and tokenizer files. */
export function areSettings(files: SourceFile[]): boolean {
  return files.length > 0 && files.every(({ name }) => SETTINGS_NAME.test(baseName(name)));
}

/** Whether the files could be what a model was waiting for, and not a model of their own. */
function areParts(files: SourceFile[]): boolean {
  const whole = files.some(({ name }) => MODEL_NAME.test(name) && !SHARD_NAME.test(name));
  return (
    !whole &&
    !(files.some(({ name }) => SHARD_NAME.test(name)) && files.some(({ name }) => baseName(name) === 'config.json'))
  );
}

/** One more set fills the empty part. With both taken, it replaces the calibration set unless its name says otherwise. */
function withOneMore({ calibration, evaluation }: Data, added: Data): Data {
  const files = added.calibration ?? added.evaluation;
  // Questions and their file of labels make one set, whichever comes first.
  const completed = (set: SourceFile[] | undefined): SourceFile[] | undefined =>
    set?.length === 1 && files?.length === 1 && (areLabelsOf(files[0], set[0]) || areLabelsOf(set[0], files[0]))
      ? [...set, ...files]
      : set;
  if (completed(calibration) !== calibration || completed(evaluation) !== evaluation)
    return { calibration: completed(calibration), evaluation: completed(evaluation) };
  if (calibration?.[0].name === files?.[0].name) return { calibration: files, evaluation };
  if (evaluation?.[0].name === files?.[0].name) return { calibration, evaluation: files };
  if (added.evaluation && evaluation && !calibration) return { calibration: evaluation, evaluation: files };
  if (added.evaluation || !calibration || evaluation) return { calibration, evaluation, ...added };
  // The earlier set may have been taken for calibration only because it came alone.
  const newCalibrates = assignData([calibration[0], ...(files ?? []).slice(0, 1)]).evaluation?.[0] === calibration[0];
  return newCalibrates ? { calibration: files, evaluation: calibration } : { calibration, evaluation: files };
}

/** Adds files to a model's own, in place of any with the same name. */
function withModelFiles(current: Selection, files: SourceFile[]): Selection {
  // A step of sentence-transformers has a config.json of its own.
  const ownName = (name: string): string => /\d+_[A-Za-z]+\/config\.json$/.exec(name)?.[0] ?? baseName(name);
  const names = new Set(files.map(({ name }) => ownName(name)));
  // Shards and settings are looked for beside the weights, and one that is picked on its own has lost its folder.
  const folder = folderOf([...current.model, ...files].find(({ name }) => MODEL_NAME.test(name)) ?? current.model[0]);
  const placed = files.map((file) =>
    SHARD_NAME.test(file.name) || SETTINGS_NAME.test(ownName(file.name)) || ownName(file.name).includes('/')
      ? { ...file, name: folder + ownName(file.name) }
      : file,
  );
  const model = [...current.model.filter((file) => !names.has(ownName(file.name))), ...placed];
  return { ...current, model, modelKey: Math.random() };
}

function withModel(current: Selection, files: SourceFile[], bringsData: boolean, waiting: boolean): Selection {
  if (files.length === 0) return current;
  if (current.model.length === 0) return { ...current, model: files, modelKey: Math.random() };
  if (areSettings(files) || areSettings(current.model) || (waiting && areParts(files)))
    return withModelFiles(current, files);
  // Options such as an image's size were set for the earlier model.
  return { ...(!bringsData && current), model: files, modelKey: Math.random(), options: {} };
}

/** Adds dropped files to those that are open, or `waiting`. A model that brings its own data replaces an earlier model's. */
export function mergeSelection(
  current: Selection,
  dropped: { model: SourceFile[]; data: SourceFile[] },
  waiting = false,
): Selection {
  const next = withModel(current, dropped.model, dropped.data.length > 0, waiting);
  if (dropped.data.length === 0) return next;
  const added = assignData(dropped.data);
  const data = added.calibration && added.evaluation ? added : withOneMore(next, added);
  return { ...next, ...data, options: { ...next.options, synthetic: false } };
}
