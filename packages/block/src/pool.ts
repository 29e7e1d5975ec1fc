/**
 * Threads that help the calling thread, which stays one of the workers: a task that no thread is free for is
 * handed back, to be done on the spot. So nothing ever waits for a thread to start.
 */
export interface Pool {
  /** How many threads it has once it is started. */
  readonly size: number;
  /** Whether the caller should take on long tasks too. With many threads it is better kept free to feed them. */
  readonly needsCaller: boolean;
  /** How many threads have been given work. */
  readonly threadsUsed: number;
  /** Starts the threads, if they have not been, and has them load a module that exports `prepare`, a {@link Prepare}. */
  serve<Task, Result>(script: URL, setup?: unknown): Service<Task, Result>;
  /** Has {@link close} wait for a task that must not be cut off. `work` must not reject. */
  holdFor(work: Promise<void>): void;
  /** Stops the threads. Tasks that are still open are rejected. */
  close(): Promise<void>;
}

/** One kind of task, on the threads of a pool. Each thread does its tasks one at a time, in order. */
export interface Service<Task, Result> {
  /** Whether a thread is ready for it, and has fewer than `depth` tasks of any kind to do. */
  hasRoom(depth: number): boolean;
  /** Gives the task to the idlest thread. Call it only straight after `hasRoom` said yes. */
  run(task: Task): Promise<Result>;
}

/** Sets a thread up for one kind of task. */
export type Prepare<Setup, Task, Result> = (setup: Setup) => Promise<(task: Task) => Result | Promise<Result>>;
