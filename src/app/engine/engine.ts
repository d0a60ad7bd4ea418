import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job, Progress } from '../../base/job';
import { openBackend, type BackendChoice } from '../../compute/select';
import { loadDataset } from '../../data/dataset';
import { loadModel } from '../../model/load';
import type { Model } from '../../model/types';
import { sortFiles } from '../../pipeline/inputs';
import { Project } from '../../pipeline/project';
import type { Recipe } from '../../pipeline/recipe';
import type { Preview, Report } from '../../pipeline/results';
import type { Opened, Selection } from './protocol';
import { mergeSelection } from './selection';

const PROGRESS_INTERVAL_MS = 100;
const TASKS = import.meta.glob<Record<string, (context: TaskContext, ...args: unknown[]) => unknown>>([
  './tasks/*.ts',
  '!./tasks/*.test.ts',
]);

/** The first argument of every task. */
export interface TaskContext {
  project: Project;
  job: Job;
}

interface Session {
  opened: Opened;
  project: Project | null;
  close: () => Promise<void>;
}

async function openSession(
  selection: Selection,
  model: Model | null,
  choice: BackendChoice,
  job: Job,
): Promise<Session> {
  const [calibration, evaluation] = await Promise.all(
    [selection.calibration, selection.evaluation].map((file) => (model && file ? loadDataset(file, model) : null)),
  );
  const backend = await openBackend(choice, navigator.gpu);
  let project: Project | null = null;
  const close = async (): Promise<void> => {
    await project?.dispose();
    await backend.dispose();
  };
  try {
    if (model?.layers.length && calibration) project = new Project({ model, calibration, evaluation, backend });
    // Running the float model now finds data that it cannot take, while the earlier project is still there to keep.
    const baseline = (await project?.baseline(job)) ?? null;
    const opened: Opened = {
      selection,
      model: model && { name: model.name, bytes: model.bytes, layers: model.layers, skipped: model.skipped },
      samples: { calibration: calibration?.count, evaluation: evaluation?.count },
      backend: { kind: backend.kind, description: backend.description },
      baseline,
      notice: null,
    };
    return { opened, project, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function modelOf(selection: Selection): Promise<Model | null> {
  return selection.model.length > 0 ? loadModel(selection.model) : null;
}

/** The worker's side. Each call starts with a job number, by which the page follows it and cancels it. */
export class Engine {
  #session: Session | null = null;
  #jobs = new Map<number, { controller: AbortController; result: Promise<unknown> }>();
  #listener: (id: number, progress: Progress) => void = () => undefined;

  listen(listener: (id: number, progress: Progress) => void): void {
    this.#listener = listener;
  }

  cancel(id: number): void {
    this.#jobs.get(id)?.controller.abort();
  }

  /** Opens these files. On failure the earlier ones stay open. */
  open(id: number, selection: Selection, choice: BackendChoice): Promise<Opened> {
    return this.#run(id, async (job) =>
      this.#adopt(id, await openSession(selection, await modelOf(selection), choice, job)),
    );
  }

  /** Opens `files` together with those of `current` that they do not replace. */
  add(id: number, current: Selection, files: SourceFile[], choice: BackendChoice): Promise<Opened> {
    return this.#run(id, async (job) => {
      const dropped = await sortFiles(files);
      const selection = mergeSelection(current, dropped);
      const model = await modelOf(selection);
      const session = await openSession(selection, model, choice, job).catch(async (error: unknown) => {
        if (dropped.data.length > 0 || !(error instanceof InputError)) throw error;
        // A sound model came alone and the earlier data is not for it, so its own data may follow.
        const bare = await openSession({ model: selection.model }, model, choice, job);
        bare.opened.notice = `The earlier data does not fit this model and was put aside. ${error.message}`;
        return bare;
      });
      return this.#adopt(id, session);
    });
  }

  preview(id: number, recipes: Recipe[]): Promise<Preview[]> {
    return this.#run(id, (job) => this.#project().preview(recipes, job));
  }

  measure(id: number, recipe: Recipe): Promise<{ report: Report; file: Blob }> {
    return this.#run(id, async (job) => {
      const { report, file } = await this.#project().measure(recipe, job);
      return { report, file: new Blob([file], { type: 'application/octet-stream' }) };
    });
  }

  /** Runs a function that a file in `tasks/` exports. The page calls this through `workerTasks`. */
  task(id: number, file: string, name: string, ...args: unknown[]): Promise<unknown> {
    return this.#run(id, async (job) => {
      const project = this.#project();
      return (await TASKS[`./tasks/${file}.ts`]())[name]({ project, job }, ...args);
    });
  }

  #project(): Project {
    if (!this.#session?.project) throw new Error('No model is open; add the files again.');
    return this.#session.project;
  }

  async #adopt(id: number, session: Session): Promise<Opened> {
    const others = [...this.#jobs].filter(([other]) => other !== id).map(([, job]) => job);
    const earlier = this.#session;
    this.#session = session;
    for (const { controller } of others) controller.abort();
    await Promise.allSettled(others.map(({ result }) => result));
    await earlier?.close();
    return session.opened;
  }

  async #run<T>(id: number, work: (job: Job) => Promise<T>): Promise<T> {
    const controller = new AbortController();
    let reported = 0;
    const onProgress = (progress: Progress): void => {
      if (performance.now() - reported < PROGRESS_INTERVAL_MS) return;
      reported = performance.now();
      this.#listener(id, progress);
    };
    const result = work({ signal: controller.signal, onProgress });
    this.#jobs.set(id, { controller, result });
    try {
      return await result;
    } finally {
      this.#jobs.delete(id);
    }
  }
}
