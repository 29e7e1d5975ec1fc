/**
 * Threads that help the calling thread, which stays one of the workers: a task that no thread is free for is
 * handed back, to be done on the spot. So nothing ever waits for a thread to start.
 */
export interface Pool<Task, Result> {
  /** Starts the threads, if they have not been. */
  start(): void;
  /** Whether `run` would find a thread that is up and has room in its queue. */
  hasRoom(): boolean;
  /** Call it only straight after `hasRoom` said yes. */
  run(task: Task): Promise<Result>;
  /** How many threads have been given work. */
  readonly threadsUsed: number;
  /** Stops the threads. Tasks that are still open are rejected. */
  close(): Promise<void>;
}

export interface PoolOptions {
  /** The module that each thread runs. It calls `serve`. */
  script: URL;
  threads: number;
  /** How many tasks may wait on one thread. */
  depth: number;
  /** What `serve` is set up with. */
  setup: unknown;
}
