import { type BlockPool, breathe, type Service, sharedBytes } from "@tuckbox/block/internal";
import type { Key } from "@tuckbox/format/internal";
import { longestRest } from "@tuckbox/writer/internal";
import { mostFiles, type ReadTask, SmallFiles } from "./small-files.js";

/** The paths from `start` up to `end`, and what was read of them. */
export interface Group {
  start: number;
  end: number;
  /** A time from before the files were read. */
  time: number;
  /** Counted from `start`. */
  files: SmallFiles;
}

interface Reading {
  start: number;
  end: number;
  time: number;
  room: Uint8Array;
  /** How many paths it got through, once it is done. */
  count: number | Promise<void>;
}

const roomLength = 2 * 2 ** 20;
/** So many of the largest files fit a room. */
const fewestFiles = 15;
const mostAhead = 8;
/** Reading a file costs about as much as compressing this many bytes. */
const bytesPerFile = 4096;

/** Reads and hashes small files ahead of the packer: on threads that have time, or else in a tight loop. */
export class Preloader {
  readonly #blocks: BlockPool;
  readonly #rooms: Uint8Array[] = [];
  #service: Service<ReadTask, number> | undefined;
  /** Follows how many files a room has been taking. */
  #length = mostFiles;

  constructor(blocks: BlockPool) {
    this.#blocks = blocks;
  }

  #begin(start: number, limit: number): Reading {
    const room = this.#rooms.pop() ?? sharedBytes(roomLength);
    return { start, end: Math.min(limit, start + this.#length), time: Date.now(), room, count: 0 };
  }

  #here(paths: readonly Key[], reading: Reading): Reading {
    reading.count = new SmallFiles(reading.room).read(paths.slice(reading.start, reading.end), longestRest);
    return reading;
  }

  #onThread(paths: readonly Key[], start: number, depth: number): Reading | undefined {
    if (!this.#service?.hasRoom(depth)) return undefined;
    const reading = this.#begin(start, paths.length);
    const task = { paths: paths.slice(start, reading.end).join("\0"), largest: longestRest, room: reading.room };
    const settle = (count: number): void => {
      reading.count = count;
    };
    // What a thread fails to do is done here.
    reading.count = this.#service.run(task).then(settle, () => settle(0));
    return reading;
  }

  /** Goes through paths on disk in order. An empty one is not read. A group lasts until the next is asked for. */
  async *groups(paths: readonly Key[]): AsyncGenerator<Group> {
    const wanted = paths.reduce((count, path) => (path === "" ? count : count + 1), 0);
    const threads =
      wanted > fewestFiles && this.#blocks.expect(wanted * bytesPerFile) ? this.#blocks.threads : undefined;
    this.#service = threads?.serve(new URL("./read-thread.js", import.meta.url));
    const queue: Reading[] = [];
    let next = 0;
    const mayBegin = (): boolean => next < paths.length && queue.length < mostAhead;
    const enqueue = (reading: Reading | undefined): boolean => {
      if (!reading) return false;
      queue.push(reading);
      next = reading.end;
      return true;
    };
    while (next < paths.length || queue.length > 0) {
      while (mayBegin() && enqueue(this.#onThread(paths, next, threads?.needsCaller ? 2 : 16)));
      if (queue[0]?.count instanceof Promise) await breathe();
      const isWaiting = queue[0]?.count instanceof Promise;
      if (queue.length === 0 || (isWaiting && threads?.needsCaller && mayBegin())) {
        enqueue(this.#here(paths, this.#begin(next, paths.length)));
        if (isWaiting) continue;
      }
      const reading = queue.shift() as Reading;
      await reading.count;
      const { start, end, time, room } = reading;
      const reached = start + (reading.count as number);
      const length = reached < end ? reached - start : Math.ceil(1.25 * this.#length);
      this.#length = Math.max(fewestFiles, Math.min(mostFiles, length));
      yield { start, end: reached, time, files: new SmallFiles(room) };
      if (reached < end) queue.unshift(this.#here(paths, { ...reading, start: reached }));
      else this.#rooms.push(room);
    }
  }
}
