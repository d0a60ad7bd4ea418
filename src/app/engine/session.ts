import { InputError } from '../../base/errors';
import type { Job } from '../../base/job';
import { openBackend, type BackendChoice } from '../../compute/select';
import { dataOptionsSchema } from '../../data/options';
import { prepareData } from '../../data/prepare';
import type { Model } from '../../model/types';
import { Project, type ProjectParts } from '../../pipeline/project';
import type { Baseline, ModelSummary, Opened, Selection } from './protocol';

/** Beyond this size, scoring the float model on all the samples would hold up the first chart. */
const BIG_MODEL_BYTES = 32e6;

/** The open files, as the worker holds them. */
export interface Session {
  opened: Opened;
  project: Project | null;
  close: () => Promise<void>;
}

function summaryOf({ name, bytes, layers, skipped, quantizedAs, weightsOnly }: Model): ModelSummary {
  return { name, bytes, layers, skipped, quantizedAs, weightsOnly };
}

/** One batch is enough to tell the task, and whether the model takes the data. */
async function probe(parts: ProjectParts, job: Job): Promise<Baseline> {
  const samples = parts.evaluation ?? parts.calibration;
  const [first] = samples.batches;
  const project = new Project({ ...parts, evaluation: { ...samples, count: first.count, batches: [first] } });
  const { name } = await project.baseline(job).finally(() => project.dispose());
  return { name, float: null };
}

async function readData(model: Model, selection: Selection, job: Job): ReturnType<typeof prepareData> {
  const options = dataOptionsSchema.safeParse(selection.options);
  if (!options.success) {
    const [{ path, message }] = options.error.issues;
    throw new InputError(`data options: ${path.join('.')}: ${message}`);
  }
  const { calibration, evaluation } = selection;
  return prepareData(model, model.weightsOnly ? {} : { calibration, evaluation }, options.data, job);
}

export async function openSession(
  selection: Selection,
  model: Model | null,
  choice: BackendChoice,
  job: Job,
): Promise<Session> {
  const data = model?.layers.length && !model.quantizedAs ? await readData(model, selection, job) : null;
  const backend = await openBackend(choice, navigator.gpu);
  let project: Project | null = null;
  const close = async (): Promise<void> => {
    await project?.dispose();
    await backend.dispose();
  };
  try {
    let baseline: Baseline | null = null;
    if (model && data) {
      project = new Project({ model, calibration: data.calibration, evaluation: data.evaluation, backend });
      // Running the float model now finds data that it cannot take, while the earlier project is still there to keep.
      baseline = await (model.bytes > BIG_MODEL_BYTES ? probe(project.parts, job) : project.baseline(job));
    }
    const notes = [...new Set([data?.calibration, data?.evaluation].flatMap((set) => set?.notes ?? []))];
    const unused =
      model?.weightsOnly && selection.model.length > 0 && (selection.calibration ?? selection.evaluation)?.[0];
    const opened: Opened = {
      selection,
      model: model && summaryOf(model),
      data: data && { kind: data.kind, resolved: data.resolved, notes },
      samples: { calibration: data?.calibration.count, evaluation: data?.evaluation?.count },
      backend: { kind: backend.kind, description: backend.description },
      baseline,
      notice: unused
        ? `${unused.name} is not used: bare weights take no data. Add their config.json to make a model.`
        : null,
    };
    return { opened, project, close };
  } catch (error) {
    await close();
    throw error;
  }
}
