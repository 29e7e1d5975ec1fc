import type { DamageReport } from "@tuckbox/parity";
import { type Archive, checkFrames, type Source, TuckboxError, verifyArchive } from "@tuckbox/reader";
import type { Command } from "commander";
import { codeOf, hintFor, withHint } from "../failure.js";
import { addReportOptions, examples, jobsOption, type ReportFlags } from "../flags.js";
import { printJson } from "../json.js";
import { signal } from "../lifetime.js";
import { clearStatus, hint, markIncomplete } from "../messages.js";
import {
  accessOptions,
  addOpenOptions,
  lockedHeader,
  maybeDamage,
  type OpenFlags,
  openArchiveArgument,
  openSourceArgument,
} from "../open.js";
import { progressBar } from "../progress.js";
import { addSeriesOptions, archiveOrRepositoryHelp, isRepositoryArgument } from "../repository/detect.js";
import { flush, linePrinter, print } from "../stdout.js";
import { describeTail, isBeingWritten } from "../tail.js";
import { count, formatSize } from "../units.js";

interface Flags extends OpenFlags, ReportFlags {
  quick?: boolean;
  verbose?: boolean;
}

interface Findings {
  checked: "everything" | "structure" | "frames";
  commits: number;
  frames?: number;
  entries?: number;
  bytes?: number;
  passed?: string[];
  failed: { path: string; error: TuckboxError }[];
  problems: TuckboxError[];
  tailLength: number;
}

async function checkWithKey(archive: Archive, flags: Flags): Promise<Findings> {
  const lines = linePrinter();
  const passed: string[] | undefined = flags.verbose && flags.json ? [] : undefined;
  function onEntry(path: string, error?: TuckboxError): void {
    if (!error) passed?.push(path);
    if (!flags.json && (error || flags.verbose))
      lines.print(error ? `FAILED ${path}: ${error.message}` : `ok     ${path}`);
  }
  const options = { quick: flags.quick, onEntry, signal, onProgress: progressBar("verifying", flags) };
  const { entries, bytes, commits, failed, problems } = await verifyArchive(archive, options);
  await lines.printed();
  const { tailLength } = archive;
  return {
    ...{ checked: flags.quick ? "structure" : "everything", commits, entries, bytes, passed, failed, tailLength },
    // The tail is the last problem, and whether it is one depends on the lock.
    problems: tailLength > 0 && problems.at(-1)?.code === "ERR_TRUNCATED" ? problems.slice(0, -1) : problems,
  };
}

async function checkWithoutKey(source: Source, flags: Flags): Promise<Findings> {
  const options = { ...accessOptions(flags), onProgress: progressBar("verifying", flags) };
  const { frames, commits, damaged, tailLength } = await checkFrames(source, options);
  const problems = damaged.map(({ offset, length }) => {
    const message = `${count(length, "byte")} at offset ${offset}: damage, or the remains of a broken-off write; only the key tells which`;
    return new TuckboxError("ERR_CHECKSUM", message);
  });
  return { checked: "frames", commits, frames, failed: [], problems, tailLength };
}

async function check(location: string, source: Source, flags: Flags): Promise<Findings> {
  if (await lockedHeader(source, flags)) return checkWithoutKey(source, flags);
  await using archive = await openArchiveArgument(location, flags, false);
  return await checkWithKey(archive, flags);
}

/** `undefined` if the file is beyond assessing, as one that is no archive is. */
async function assess(source: Source, flags: Flags): Promise<DamageReport | undefined> {
  const { assessDamage } = await import("@tuckbox/parity");
  const options = { limits: flags.limit, signal, onProgress: progressBar("trying a repair", flags) };
  return assessDamage(source, options).catch((error) => (maybeDamage(error) ? undefined : Promise.reject(error)));
}

function advise({ status, hasParity }: DamageReport): string | undefined {
  if (status === "intact") return undefined;
  if (status === "repairable") return "the damage can be repaired: tuckbox repair ARCHIVE -o OUT";
  const reason = hasParity ? "it is beyond the parity's reach" : "the archive has no parity";
  return `the damage cannot be repaired, as ${reason}; tuckbox unpack --salvage recovers what is whole`;
}

function summarize({ checked, commits, frames = 0, entries = 0, bytes = 0, failed, problems }: Findings): string {
  const faults = [
    ...(failed.length > 0 ? [`${count(failed.length, "entry")} failed`] : []),
    ...(problems.length > 0 ? [count(problems.length, failed.length > 0 ? "other problem" : "problem")] : []),
  ];
  const scope = {
    everything: `checked ${count(entries, "entry")}, ${formatSize(bytes)}, and ${count(commits, "commit")}`,
    structure: `checked the structure of ${count(entries, "entry")} and ${count(commits, "commit")}, but no content`,
    frames: `without the key, checked only the checksums of ${count(frames, "frame")}, which do not show tampering`,
  };
  return `${faults.length > 0 ? faults.join(", ") : "ok"}: ${scope[checked]}`;
}

async function verify(location: string, flags: Flags): Promise<void> {
  if (await isRepositoryArgument(location, flags))
    return (await import("../repository/reports.js")).verifyRepository(location, flags);
  const source = await openSourceArgument(location, flags);
  const findings = await check(location, source, flags).catch(async (error) => {
    if (!maybeDamage(error) && !/^ERR_(VERSION|UNSUPPORTED|LIMIT)$/.test(codeOf(error) ?? "")) throw error;
    const damage = await assess(source, flags);
    // Without parity, a file that is no archive looks like one that is all damage.
    const isKnown = damage && (damage.hasParity || (maybeDamage(error) && codeOf(error) !== "ERR_FORMAT"));
    const advice = isKnown ? advise(damage) : undefined;
    throw advice || maybeDamage(error) ? withHint(error, advice ?? "") : error;
  });
  const { failed, problems, tailLength } = findings;
  if (tailLength > 0 && !(await isBeingWritten(location, source))) {
    problems.push(new TuckboxError("ERR_TRUNCATED", describeTail(tailLength)));
  }
  const errors = [...failed.map(({ error }) => error), ...problems];
  const damage = errors.some(maybeDamage) ? await assess(source, flags) : undefined;
  clearStatus();
  if (errors.length > 0) markIncomplete();
  if (flags.json) return printJson({ ok: errors.length === 0, ...findings, damage });

  for (const { message } of problems) await print(`FAILED ${message}`);
  const advice = damage && advise(damage);
  if (advice) await print(advice);
  if (errors.length > 0 || !flags.quiet) await print(summarize(findings));
  await flush();
  for (const line of new Set(errors.map(hintFor))) if (line) hint(line);
}

export function define(command: Command): void {
  command
    .description("check an archive; without its key, only the checksums of its frames")
    .argument("<archive>", archiveOrRepositoryHelp)
    .option("--quick", "check the commits and the index, but no content")
    .option("-v, --verbose", "show every entry")
    .addOption(jobsOption())
    .action(verify);
  addReportOptions(command);
  addOpenOptions(command);
  addSeriesOptions(command);
  examples(command, "tuckbox verify photos.tuck --password", "tuckbox verify release.tuck --signer release.pem.pub");
}
