import { concatBytes } from "@tuckbox/format/internal";
import { fileError } from "./file-error.js";
import { guardSink, type Sink } from "./sink.js";

/** What is needed of a Node.js `Writable`. */
export interface NodeWritableLike {
  write(chunk: Uint8Array, callback: (error?: Error | null) => void): boolean;
  end(callback: (error?: Error | null) => void): unknown;
  on(event: "error" | "close", listener: (error?: Error) => void): unknown;
  destroy?(): unknown;
}

const name = "the output stream";

function explain(error: unknown): unknown {
  return fileError(error, "write", name);
}

// Both sinks hand over copies, because a stream may keep a chunk after it has acknowledged it.

export function webStreamSink(stream: WritableStream<Uint8Array>): Sink {
  const writer = stream.getWriter();
  const sink: Sink = {
    write: (parts) => writer.write(concatBytes(parts)),
    close: () => writer.close(),
    async abort(): Promise<void> {
      // Not awaited: a stream settles its abort only after a stalled write.
      writer.abort(new Error("the archive was not finished")).catch(() => {});
    },
  };
  return guardSink(name, sink, explain);
}

export function nodeStreamSink(stream: NodeWritableLike): Sink {
  const isStandard = stream === globalThis.process?.stdout || stream === globalThis.process?.stderr;
  let failure: Error | undefined;
  let interrupt: ((error: Error) => void) | undefined;

  function fail(error?: Error): void {
    failure ??= error ?? new Error("it was closed before the end");
    interrupt?.(failure);
  }

  function call(start: (done: (error?: Error | null) => void) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      if (failure) return reject(failure);
      interrupt = reject;
      start((error) => (error ? reject(error) : resolve()));
    });
  }

  stream.on("error", fail);
  stream.on("close", () => fail());
  const sink: Sink = {
    write: (parts) => call((done) => stream.write(concatBytes(parts), done)),
    close: () => call((done) => (isStandard ? done() : stream.end(done))),
    async abort(): Promise<void> {
      fail();
      if (!isStandard) stream.destroy?.();
    },
  };
  return guardSink(name, sink, explain);
}
