/** Runs steps in order: each at once, unless an earlier one is still being waited for. */
export class StepQueue {
  private steps: (() => Promise<void> | void)[] = [];
  private draining: Promise<void> | null = null;
  private failure: { cause: unknown } | null = null;

  get busy(): boolean {
    return this.draining !== null;
  }

  add(step: () => Promise<void> | void): void {
    if (this.draining) return void this.steps.push(step);
    const pending = step();
    if (pending) this.draining = this.drain(pending);
  }

  /** What `look` sees after the steps so far and before any later one. After a failed step no result is trusted. */
  after<T>(look: () => T): Promise<T> {
    return new Promise((resolve, reject) => {
      this.add(() => {
        try {
          if (this.failure) throw this.failure.cause;
          resolve(look());
        } catch (error) {
          reject(error instanceof Error ? error : new Error(String(error)));
        }
      });
    });
  }

  private async drain(first: Promise<void>): Promise<void> {
    this.steps = [() => first];
    // The array grows while it is being run.
    for (const step of this.steps) {
      try {
        await step();
      } catch (cause) {
        this.failure ??= { cause };
      }
    }
    this.steps = [];
    this.draining = null;
  }
}
