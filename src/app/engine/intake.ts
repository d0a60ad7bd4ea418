import { InputError, MissingFileError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import { readJsonObject } from '../../base/json';
import type { BackendChoice } from '../../compute/select';
import { isLoneMatrix, openModel } from '../../io/open-model';
import { sortFiles } from '../../io/sort-files';
import type { Model } from '../../model/types';
import { openFiles, type OpenFiles } from './open-files';
import type { Selection } from './protocol';
import { areSettings, mergeSelection } from './selection';
import { foreignSets } from './token-ids';

export interface Waiting {
  pending: Selection;
  reason: string;
  /** The model, when it was the data that could not be read. */
  model: Model | null;
  /** One more file would do. */
  lacksFile?: boolean;
}

export interface Earlier {
  selection: Selection;
  pending: Selection | null;
}

/** Turns files into sessions, and keeps the models that were read last so that new data does not read them again. */
export class Intake {
  #models = new Map<number | undefined, Model>();

  /** Lets go of every model but those of these selections. */
  keep(...selections: (Selection | undefined)[]): void {
    for (const key of this.#models.keys()) {
      if (!selections.some((selection) => selection?.modelKey === key)) this.#models.delete(key);
    }
  }

  async open(selection: Selection, choice: BackendChoice, job: Job): Promise<OpenFiles | Waiting> {
    if (areSettings(selection.model)) {
      return { pending: selection, reason: `${selection.model[0].name}: add the model that it goes with`, model: null };
    }
    let model: Model | null = null;
    try {
      model = await this.#modelOf(selection, job);
      return await openFiles(selection, model, choice, job);
    } catch (error) {
      if (!(error instanceof InputError) || !(model || error instanceof MissingFileError)) throw error;
      return { pending: selection, reason: error.message, model, lacksFile: error instanceof MissingFileError };
    }
  }

  /** Opens `files` together with the earlier ones that they do not replace. */
  async add(
    { selection, pending }: Earlier,
    files: SourceFile[],
    choice: BackendChoice,
    job: Job,
  ): Promise<OpenFiles | Waiting> {
    // External data is known only by the model that names it.
    const sorted = await sortFiles([...(pending?.model ?? []), ...files]);
    const [model, data] = [sorted.model, sorted.data].map((list) => list.filter((file) => files.includes(file)));
    if (model.length + data.length === 0) {
      throw new InputError(`${files[0]?.name ?? 'The folder'}: neither a model nor data was found`);
    }
    const merged = mergeSelection(pending ?? selection, { model, data }, pending !== null);
    const replaced = selection.model.length > 0 && merged.model.every((file) => files.includes(file));
    const foreign = replaced && data.length === 0 ? await this.#foreignSets(selection, merged, job) : [];
    const aside = foreign.flatMap((part) => merged[part]?.[0].name ?? []);
    for (const part of foreign) merged[part] = undefined;
    const first = await this.open(merged, choice, job);
    if (!('pending' in first) && aside.length > 0) {
      const why = 'its token ids are another tokenizer’s';
      first.opened.notice = `The earlier data does not fit this model and was put aside: ${why} (${aside.join(', ')}).`;
    }
    if (!('pending' in first) || !first.model) return first;

    if (pending && data.length > 0) {
      // The new data may be meant to replace the data that could not be read.
      const { calibration, evaluation } =
        merged.modelKey === selection.modelKey ? selection : ({} as Partial<Selection>);
      const base = { ...merged, calibration, evaluation };
      return this.open(mergeSelection(base, { model: [], data }), choice, job);
    }
    // Bare weights take no data, so what was open with them has never been tried.
    const completed = !first.lacksFile && this.#models.get(selection.modelKey)?.weightsOnly;
    if (data.length > 0 || !(replaced || completed)) return first;
    // A sound model came alone and the earlier data is not for it, so its own data may follow.
    const bare = await openFiles(
      { model: merged.model, modelKey: merged.modelKey, options: {} },
      first.model,
      choice,
      job,
    );
    bare.opened.notice = `The earlier data does not fit this model and was put aside. ${first.reason}`;
    return bare;
  }

  async #foreignSets(open: Selection, merged: Selection, job: Job): ReturnType<typeof foreignSets> {
    const earlier = this.#models.get(open.modelKey);
    // A model that cannot be read is refused when it is opened.
    const next = earlier && (await this.#modelOf(merged, job).catch(() => null));
    return earlier && next ? foreignSets(merged, earlier, next) : [];
  }

  async #modelOf(
    { model: files, modelKey, calibration = [], evaluation = [] }: Selection,
    job: Job,
  ): Promise<Model | null> {
    if (files.length === 0) {
      // It stays among the data, since it turns out to be samples if a model follows.
      const data = [...calibration, ...evaluation];
      return (await isLoneMatrix(data)) ? openModel(data, job) : null;
    }
    const known = this.#models.get(modelKey);
    if (known) return known;
    const model = await openModel(files, job);
    // Otherwise a damaged one would come to light only with the first text, once the earlier model has gone.
    if (model.tokenizer?.definition.name.endsWith('.json')) await readJsonObject(model.tokenizer.definition);
    if (modelKey !== undefined) this.#models.set(modelKey, model);
    return model;
  }
}
