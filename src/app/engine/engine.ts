import type { SourceFile } from '../../base/files';
import type { Job, Progress } from '../../base/job';
import type { BackendChoice } from '../../compute/select';
import type { Estimate } from '../../engine/estimate';
import type { Project } from '../../engine/project';
import type { Preview, Report } from '../../engine/results';
import type { Recipe } from '../../recipe/recipe';
import { heldRun, type HeldRun } from './blobs';
import { Intake, type Earlier, type Waiting } from './intake';
import type { Attempt, Baseline, Opened, Selection } from './protocol';
import type { OpenFiles } from './open-files';
import { allowSoftwareRuntime } from './runtime';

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

/** The worker's side. Each call starts with a job number, by which the page follows it and cancels it. */
export class Engine {
  #files: OpenFiles | null = null;
  #intake = new Intake();
  #jobs = new Map<number, { controller: AbortController; result: Promise<unknown> }>();
  #listener: (id: number, progress: Progress) => void = () => undefined;
  #onBackend?: (backend: Opened['backend']) => void;

  /** `onBackend` hears when the open project has had to leave the GPU. */
  listen(listener: (id: number, progress: Progress) => void, onBackend?: (backend: Opened['backend']) => void): void {
    this.#listener = listener;
    this.#onBackend = onBackend;
  }

  /** Takes a lock for as long as this worker lives, and gives its name. Only secure pages have locks. */
  holdLock(): Promise<string | null> {
    if (!navigator.locks) return Promise.resolve(null);
    const name = `tightbit-engine-${crypto.randomUUID()}`;
    return new Promise((resolve) => {
      navigator.locks.request(name, () => new Promise(() => resolve(name))).catch(() => resolve(null));
    });
  }

  allowSoftwareRuntime(): void {
    allowSoftwareRuntime();
  }

  cancel(id: number): void {
    this.#jobs.get(id)?.controller.abort();
  }

  /** Opens these files. On failure the earlier ones stay open. */
  open(id: number, selection: Selection, choice: BackendChoice): Promise<Attempt> {
    return this.#run(id, async (job) => this.#adopt(id, await this.#intake.open(selection, choice, job)));
  }

  add(id: number, earlier: Earlier, files: SourceFile[], choice: BackendChoice): Promise<Attempt> {
    return this.#run(id, async (job) => this.#adopt(id, await this.#intake.add(earlier, files, choice, job)));
  }

  baseline(id: number): Promise<Baseline> {
    return this.#run(id, (job) => this.#project().baseline(job));
  }

  estimate(id: number, recipe: Recipe): Promise<Estimate> {
    return this.#run(id, (job) => this.#project().estimate(recipe, job));
  }

  preview(id: number, recipes: Recipe[]): Promise<Preview[]> {
    return this.#run(id, (job) => this.#project().preview(recipes, job));
  }

  /** The report alone. */
  measure(id: number, recipe: Recipe): Promise<Report> {
    return this.#run(id, async (job) => (await this.#project().measure(recipe, job)).report);
  }

  /** The run with its file, and with its codes kept for the views and exports that follow. */
  hold(id: number, recipe: Recipe): Promise<HeldRun> {
    return this.#run(id, async (job) => heldRun(await this.#project().measure(recipe, job, { keep: true })));
  }

  /** Runs a function that a file in `tasks/` exports. The page calls this through `workerTasks`. */
  task(id: number, file: string, name: string, ...args: unknown[]): Promise<unknown> {
    return this.#run(id, async (job) => {
      const project = this.#project();
      const task = (await TASKS[`./tasks/${file}.ts`]())[name];
      return project.surviving(async () => task({ project, job }, ...args));
    });
  }

  #project(): Project {
    if (!this.#files?.project) throw new Error('No model is open; add the files again.');
    return this.#files.project;
  }

  #watchBackend(): void {
    const { opened, project } = this.#files ?? {};
    if (!opened || !project) return;
    const { kind, description } = project.parts.backend;
    const runtime = project.parts.runtime.description;
    if (kind === opened.backend.kind && runtime === opened.backend.runtime) return;
    this.#onBackend?.((opened.backend = { kind, description, runtime }));
  }

  async #adopt(id: number, files: OpenFiles | Waiting): Promise<Attempt> {
    if ('pending' in files) {
      this.#intake.keep(this.#files?.opened.selection, files.pending);
      return { pending: files.pending, reason: files.reason };
    }
    this.#intake.keep(files.opened.selection);
    const others = [...this.#jobs].filter(([other]) => other !== id).map(([, job]) => job);
    const earlier = this.#files;
    this.#files = files;
    for (const { controller } of others) controller.abort();
    await Promise.allSettled(others.map(({ result }) => result));
    await earlier?.close();
    return { opened: files.opened };
  }

  async #run<T>(id: number, work: (job: Job) => Promise<T>): Promise<T> {
    const controller = new AbortController();
    let reported = 0;
    const onProgress = (progress: Progress): void => {
      if (performance.now() - reported < PROGRESS_INTERVAL_MS) return;
      reported = performance.now();
      this.#watchBackend();
      this.#listener(id, progress);
    };
    const result = work({ signal: controller.signal, onProgress });
    this.#jobs.set(id, { controller, result });
    try {
      return await result;
    } finally {
      this.#jobs.delete(id);
      this.#watchBackend();
    }
  }
}
