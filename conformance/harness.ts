import { openAsBlob } from 'node:fs';
import { basename, join } from 'node:path';
import { messageOf } from '../src/base/errors';
import type { SourceFile } from '../src/base/files';
import type { Backend } from '../src/compute/backend';
import { loadDataset } from '../src/data/dataset';
import { Project } from '../src/engine/project';
import { loadModel } from '../src/io/load-model';
import { openNodeRuntime } from '../src/runtime/node';

export interface Verdict {
  ok: boolean;
  /** What was measured, and against what. */
  detail: string;
}

/** The reference folder, both backends, and the tally of checks. */
export class Harness {
  passed = 0;
  failed = 0;

  constructor(
    readonly folder: string,
    readonly cpu: Backend,
    readonly webgpu: Backend,
    private readonly filter: RegExp,
  ) {}

  async file(...path: string[]): Promise<SourceFile> {
    const full = join(this.folder, ...path);
    return { name: basename(full), blob: await openAsBlob(full) };
  }

  /** Opens one of the trained cases for as long as `work` runs. */
  async withCase(name: string, backend: Backend, work: (project: Project) => Promise<void>): Promise<void> {
    const model = await loadModel([await this.file('cases', name, 'model.onnx')]);
    const calibration = await loadDataset(await this.file('cases', name, 'calib.npz'), model);
    const evaluation = await loadDataset(await this.file('cases', name, 'eval.npz'), model);
    const project = new Project({ runtime: await openNodeRuntime(), model, calibration, evaluation, backend });
    await work(project).finally(() => project.dispose());
  }

  /** For a long check: it runs only when a pattern picks it. */
  async checkIfAsked(name: string, run: () => Promise<Verdict>): Promise<void> {
    if (!this.filter.test('')) await this.check(name, run);
  }

  /** A check that throws has failed. */
  async check(name: string, run: () => Promise<Verdict>): Promise<void> {
    if (!this.filter.test(name)) return;
    const started = performance.now();
    const { ok, detail } = await run().catch((error: unknown) => ({ ok: false, detail: messageOf(error) }));
    if (ok) this.passed++;
    else this.failed++;
    console.log(`${ok ? 'ok  ' : 'FAIL'} ${name}: ${detail} (${((performance.now() - started) / 1000).toFixed(1)} s)`);
  }
}
