// Temporary files and locks carry their owner in their name. A name cannot be torn, and none is ever used twice, so
// removing what a dead owner left can never hit a live owner's file.
import { createHash, randomBytes } from "node:crypto";
import { readFileSync, readlinkSync } from "node:fs";
import { hostname, uptime } from "node:os";
import { errnoOf } from "../file-error.js";

/** The fields of a tag: host, boot and pid namespace, pid, start of the process, and a nonce. */
const tagPattern = /^([\da-f]{8})-([\da-f]{12})-(\d{1,10})-([\da-f]{8})-[\da-f]{12}$/;
const unknownStart = "00000000";

let own: { host: string; space: string; start: string } | undefined;

export function shortHash(data: string | Uint8Array, digits: number): string {
  return createHash("sha256").update(data).digest("hex").slice(0, digits);
}

function orEmpty(read: () => string): string {
  try {
    return read();
  } catch {
    return "";
  }
}

/** What tells a process from a later one with the same pid; "ended" for a zombie. */
function startOf(pid: number): string {
  let state = "";
  let start = "";
  if (process.platform === "linux") {
    const stat = orEmpty(() => readFileSync(`/proc/${pid}/stat`, "latin1"));
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    [state, start] = [fields[0], fields[19]];
  } else if (process.platform !== "win32") {
    const { execFileSync } = process.getBuiltinModule("node:child_process");
    const options = { encoding: "utf8", env: { LC_ALL: "C", TZ: "UTC" }, stdio: "pipe" } as const;
    const line = orEmpty(() => execFileSync("/bin/ps", ["-o", "state=", "-o", "lstart=", "-p", `${pid}`], options));
    const [first, ...rest] = line.trim().split(/\s+/);
    [state, start] = [first, rest.join(" ")];
  }
  if (/^[ZX]/.test(state)) return "ended";
  return start ? shortHash(start, 8) : unknownStart;
}

function self(): NonNullable<typeof own> {
  if (!own) {
    const boot = orEmpty(() => readFileSync("/proc/sys/kernel/random/boot_id", "latin1"));
    const namespace = orEmpty(() => readlinkSync("/proc/self/ns/pid"));
    own = {
      host: shortHash(hostname(), 8),
      space: shortHash((boot || hostname()) + namespace, 12),
      start: startOf(process.pid),
    };
  }
  return own;
}

/** A name part that stands for this process and is never given out again. */
export function newTag(): string {
  const { host, space, start } = self();
  return `${host}-${space}-${process.pid}-${start}-${randomBytes(6).toString("hex")}`;
}

/** The pid in `tag`, or undefined if it is not a tag. */
export function pidOf(tag: string): number | undefined {
  return Number(tagPattern.exec(tag)?.[3]) || undefined;
}

/**
 * Whether the owner of `tag`, whose file was last touched `idle` ms ago, may still be at work. A process that can be
 * seen from here is looked up. Any other gets `patience` ms.
 */
export function isAlive(tag: string, idle: number, patience: number): boolean {
  const match = tagPattern.exec(tag);
  if (!match) return false;
  const [, host, space, pid, start] = match;
  if (space === self().space) {
    try {
      process.kill(Number(pid), 0);
    } catch (error) {
      if (errnoOf(error) !== "EPERM") return false;
    }
    const current = startOf(Number(pid));
    if (current === "ended") return false;
    if (current !== unknownStart && start !== unknownStart) return current === start;
  }
  // Two machines may share a name, so it takes silence since before the boot to show that this one was restarted.
  if (host === self().host && idle > uptime() * 1000) return false;
  return idle < patience;
}
