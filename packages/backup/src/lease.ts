// Leases keep prune from wasting a running backup's work (REPOSITORY.md §6). No snapshot's safety rests on them.
import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { randomBytes } from "@tuckbox/crypto/internal";
import { toHex } from "@tuckbox/format/internal";
import { errnoOf } from "@tuckbox/storage/internal";
import type { Blobs } from "./blobs.js";
import { hasCode, isLoss } from "./faults.js";
import { blobsIn, named } from "./layout.js";
import { inParallel } from "./parallel.js";

interface Terms {
  /** The last log record that the backup had read when it began. */
  head: number;
  /** Processes with the same `space` can look up one another's pids. */
  space: string;
  pid: number;
}

const renewal = 10 * 60_000;
export const defaultLeaseTimeout: number = 6 * 3_600_000;

function ownSpace(): string {
  try {
    return readFileSync("/proc/sys/kernel/random/boot_id", "latin1").trim() + readlinkSync("/proc/self/ns/pid");
  } catch {
    return hostname();
  }
}

function isDead({ space, pid }: Terms): boolean {
  if (space !== ownSpace()) return false;
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return errnoOf(error) === "ESRCH";
  }
}

/** Says that a backup is running. */
export class Lease {
  readonly #blobs: Blobs;
  readonly #terms: Terms;
  readonly #id = toHex(randomBytes(16));
  readonly #names: string[] = [];
  #count = 0;
  #timer: NodeJS.Timeout | undefined;
  #renewing: Promise<unknown> = Promise.resolve();

  constructor(blobs: Blobs, head: number) {
    this.#blobs = blobs;
    this.#terms = { head, space: ownSpace(), pid: process.pid };
  }

  async take(signal: AbortSignal | undefined): Promise<void> {
    await this.#renew(signal);
    this.#timer = setInterval(() => {
      this.#renewing = this.#renewing.then(() => this.#renew(signal)).catch(() => undefined);
    }, renewal).unref();
  }

  /** The one before stays too, or a listing that is under way could miss both. */
  async #renew(signal: AbortSignal | undefined): Promise<void> {
    const name = named("leases", `${this.#id}-${++this.#count}`);
    this.#names.push(name);
    await this.#blobs.putDocument(name, this.#terms, signal);
    for (const old of this.#names.splice(0, this.#names.length - 2)) await this.#blobs.store.delete(old, { signal });
  }

  /** It never rejects: a lease that stays behind runs out. */
  async release(): Promise<void> {
    clearInterval(this.#timer);
    await this.#renewing;
    const signal = AbortSignal.timeout(10_000);
    for (const name of this.#names.splice(0)) await this.#blobs.store.delete(name, { signal }).catch(() => undefined);
  }
}

export interface LeaseSurvey {
  running: number;
  /** What was condemned after this record may be in use. */
  oldestHead: number;
  expired: string[];
}

/** `cutoff` is by the store's clock. */
export async function surveyLeases(blobs: Blobs, cutoff: number, signal?: AbortSignal): Promise<LeaseSurvey> {
  const survey: LeaseSurvey = { running: 0, oldestHead: Number.POSITIVE_INFINITY, expired: [] };
  const fresh: string[] = [];
  for await (const { name, modified } of blobsIn(blobs.store, "leases", signal)) {
    (modified.getTime() > cutoff ? fresh : survey.expired).push(name);
  }
  const owners = new Set<string>();
  await inParallel(fresh, async (name) => {
    const terms = await blobs.getDocument<Terms>(name, signal).catch((error) => {
      if (hasCode(error, "ERR_MISSING")) return undefined;
      if (isLoss(error)) return { head: 0, space: "", pid: 0 };
      throw error;
    });
    if (!terms) return;
    if (isDead(terms)) survey.expired.push(name);
    else {
      survey.running = owners.add(name.split("-")[0]).size;
      survey.oldestHead = Math.min(survey.oldestHead, terms.head);
    }
  });
  return survey;
}
