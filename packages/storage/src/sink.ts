import { UsageError } from "@tuckbox/format";

/** Where bytes go, in order and without seeking. */
export interface Sink {
  /** The local files that this sink writes, temporary and final, so that a packer can leave them out. */
  readonly paths?: string[];
  /** One call at a time. Once it resolves, the sink wants more and no longer uses the arrays. */
  write(parts: Uint8Array[]): Promise<void>;
  /** Makes all that was written so far durable. */
  sync?(): Promise<void>;
  /** Makes everything durable and publishes it. */
  close(): Promise<void>;
  /** Discards what can be discarded. Safe to call twice, after a failure, and after `close`. */
  abort(): Promise<void>;
}

export interface SinkOptions {
  /** Replace what is there. Without this, an existing target gives `ERR_EXISTS`. */
  overwrite?: boolean;
}

/**
 * Holds a sink to its life cycle: calls run in order, and nothing follows a failure or an abort, so output with a gap
 * is never published. A failure aborts the sink. `explain` turns what `sink` throws into the caller's error.
 */
export function guardSink(name: string, sink: Sink, explain: (error: unknown) => unknown): Required<Sink> {
  let last: Promise<unknown> = Promise.resolve();
  let refusal: unknown;
  let closing: Promise<void> | undefined;
  let ended: Promise<void> | undefined;

  function discard(): Promise<void> {
    refusal ??= new UsageError(`cannot write ${name}: it was aborted`);
    ended ??= sink.abort().catch(() => {});
    return ended;
  }

  function inTurn(step: () => Promise<void> | undefined): Promise<void> {
    const result = last.then(async () => {
      if (refusal) throw refusal;
      try {
        await step();
      } catch (error) {
        refusal ??= explain(error);
        await discard();
        throw refusal;
      }
    });
    last = result.catch(() => {});
    return result;
  }

  return {
    paths: sink.paths ?? [],
    write: (parts) => inTurn(() => sink.write(parts)),
    sync: () => inTurn(() => sink.sync?.()),
    close(): Promise<void> {
      closing ??= inTurn(async () => {
        await sink.close();
        refusal = new UsageError(`cannot write ${name}: it is closed`);
        ended ??= Promise.resolve();
      });
      return closing;
    },
    abort: discard,
  };
}
