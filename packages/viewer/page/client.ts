import type { StreamRequest } from "./stream-protocol.js";
import type { Failure, FromWorker, Notice, ToWorker } from "./worker/messages.js";
import type { Session } from "./worker/session.js";

type Result<Method extends keyof Session> = Awaited<ReturnType<Session[Method]>>;

/** The page's end of one worker, and so of one archive. Calls fail with a `Failure`. */
export class Client {
  readonly #worker = new Worker(new URL("./worker/main.ts", import.meta.url), { type: "module" });
  readonly #calls = new Map<number, { resolve(result: unknown): void; reject(failure: Failure): void }>();
  readonly #notices = new EventTarget();
  readonly #closing = new AbortController();
  /** Aborts on `close`. */
  readonly closed: AbortSignal = this.#closing.signal;
  #lastId = 0;

  constructor() {
    this.#worker.onmessage = ({ data }: MessageEvent<FromWorker>): void => {
      if ("notice" in data) {
        this.#notices.dispatchEvent(new CustomEvent(data.notice.about, { detail: data.notice }));
        return;
      }
      const call = this.#calls.get(data.id);
      this.#calls.delete(data.id);
      if (data.failure) call?.reject(data.failure);
      else call?.resolve(data.result);
    };
    this.#worker.onerror = (): void => {
      for (const call of this.#calls.values()) call.reject({ message: "the page's worker failed; reload the page" });
      this.#calls.clear();
    };
  }

  call<Method extends keyof Session>(method: Method, ...values: Parameters<Session[Method]>): Promise<Result<Method>> {
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      this.#calls.set(id, { resolve, reject });
      this.#worker.postMessage({ id, method, values } satisfies ToWorker);
    });
  }

  /** Hands a request of stream-protocol.ts to the worker. */
  stream(stream: StreamRequest, port: MessagePort): void {
    this.#worker.postMessage({ stream } satisfies ToWorker, [port]);
  }

  on<About extends Notice["about"]>(
    about: About,
    listener: (notice: Extract<Notice, { about: About }>) => void,
    signal: AbortSignal,
  ): void {
    this.#notices.addEventListener(about, (event) => listener((event as CustomEvent).detail), { signal });
  }

  /** Calls that are under way never settle. */
  close(): void {
    this.#closing.abort();
    this.#calls.clear();
    this.#worker.terminate();
  }
}
