import type { Job } from '../../base/job';
import { checked } from '../../base/schema';
import { openBackend, type BackendChoice } from '../../compute/select';
import { dataOptionsSchema } from '../../data/options';
import { prepareData } from '../../data/prepare';
import { Project } from '../../engine/project';
import { cacheCanGo } from '../../export/without-cache';
import type { Model } from '../../model/types';
import type { Baseline, ModelSummary, Opened, Selection } from './protocol';
import { runtimeFor } from './runtime';

/** The open files, as the worker holds them. */
export interface OpenFiles {
  opened: Opened;
  project: Project | null;
  close: () => Promise<void>;
}

async function summaryOf(model: Model): Promise<ModelSummary> {
  const { name, bytes, layers, skipped, quantizedAs, weightsOnly, tokenizer, classes } = model;
  const hasChatTemplate =
    !!tokenizer?.chatTemplate || !!(await tokenizer?.config?.blob.text())?.includes('"chat_template"');
  return {
    name,
    bytes,
    layers,
    skipped,
    quantizedAs,
    weightsOnly,
    classes,
    hasTokenizer: Boolean(tokenizer),
    hasChatTemplate,
    hasCache: cacheCanGo(model),
  };
}

async function readData(model: Model, selection: Selection, job: Job): ReturnType<typeof prepareData> {
  const options = checked(dataOptionsSchema, selection.options, 'data options');
  const { calibration, evaluation } = selection;
  return prepareData(model, model.weightsOnly ? {} : { calibration, evaluation }, options, job);
}

export async function openFiles(
  selection: Selection,
  model: Model | null,
  choice: BackendChoice,
  job: Job,
): Promise<OpenFiles> {
  const data = model?.layers.length && !model.quantizedAs ? await readData(model, selection, job) : null;
  const runtime = data && (await runtimeFor(choice));
  const backend = await openBackend(choice, navigator.gpu);
  let project: Project | null = null;
  const close = async (): Promise<void> => {
    await project?.dispose();
    await backend.dispose();
  };
  try {
    let baseline: Baseline | null = null;
    if (model && data && runtime) {
      project = new Project({
        model,
        calibration: data.calibration,
        evaluation: data.evaluation,
        options: selection.options,
        backend,
        runtime,
      });
      // Running the float model now finds data that it cannot take, while the earlier project is still there to keep.
      baseline = { name: await project.probe(), float: null };
    }
    const ofSets = [data?.calibration, data?.evaluation].flatMap((set) => set?.notes ?? []);
    const notes = [...new Set([...(model?.notes ?? []), ...ofSets, ...(project?.taskNotes ?? [])])];
    const unused =
      model?.weightsOnly && selection.model.length > 0 && (selection.calibration ?? selection.evaluation)?.[0];
    const notices = [
      backend.notice,
      ...ofSets.filter((note) => note.includes('for evaluation, so the metric')),
      unused && `${unused.name} is not used: bare weights take no data. Add their config.json to make a model.`,
    ];
    const opened: Opened = {
      selection,
      model: model && (await summaryOf({ ...model, classes: data?.classes ?? model.classes })),
      data: data && { kind: data.kind, resolved: { ...data.resolved, task: project?.task ?? null }, notes },
      samples: { calibration: data?.calibration.count, evaluation: data?.evaluation?.count },
      backend: { kind: backend.kind, description: backend.description, runtime: runtime?.description },
      baseline,
      notice: notices.filter(Boolean).join(' ') || null,
    };
    return { opened, project, close };
  } catch (error) {
    await close();
    throw error;
  }
}
