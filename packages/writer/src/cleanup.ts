/** Things to let go of, last taken first. */
export class Cleanup {
  readonly #steps: (() => unknown)[] = [];

  add(step: () => unknown): void {
    this.#steps.push(step);
  }

  /** Runs every step, each once, even if one before it fails. */
  async run(): Promise<void> {
    const step = this.#steps.pop();
    if (!step) return;
    try {
      await step();
    } finally {
      await this.run();
    }
  }

  /** Runs `work`, and cleans up if it fails. */
  static async onFailure<T>(work: (cleanup: Cleanup) => Promise<T>): Promise<T> {
    const cleanup = new Cleanup();
    try {
      return await work(cleanup);
    } catch (error) {
      await cleanup.run().catch(() => undefined);
      throw error;
    }
  }

  /** Runs `work`, and cleans up however it ends. */
  static after<T>(work: (cleanup: Cleanup) => Promise<T>): Promise<T> {
    return Cleanup.onFailure(async (cleanup) => {
      const result = await work(cleanup);
      await cleanup.run();
      return result;
    });
  }
}
