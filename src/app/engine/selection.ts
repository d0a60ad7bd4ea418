import type { SourceFile } from '../../base/files';
import { assignData } from '../../pipeline/inputs';
import type { Selection } from './protocol';

type Data = Omit<Selection, 'model'>;

/** One more file fills the empty part. With both taken, it replaces the calibration file unless its name says otherwise. */
function withOneMore({ calibration, evaluation }: Data, file: SourceFile): Data {
  if (calibration?.name === file.name) return { calibration: file, evaluation };
  if (evaluation?.name === file.name) return { calibration, evaluation: file };
  if (calibration && evaluation) return { calibration, evaluation, ...assignData([file]) };
  return assignData([calibration ?? evaluation ?? [], file].flat());
}

/** Adds dropped files to those that are open. A model that brings its own data replaces an earlier model's. */
export function mergeSelection(current: Selection, dropped: { model: SourceFile[]; data: SourceFile[] }): Selection {
  const model = dropped.model.length > 0 ? dropped.model : current.model;
  if (dropped.data.length === 0) return { ...current, model };
  if (dropped.data.length > 1) return { model, ...assignData(dropped.data) };
  const startsAfresh = dropped.model.length > 0 && current.model.length > 0;
  return { model, ...withOneMore(startsAfresh ? {} : current, dropped.data[0]) };
}
