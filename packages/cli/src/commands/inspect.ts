import type { Archive, HeaderInfo } from "@tuckbox/reader";
import type { Command } from "commander";
import { examples, jsonOption } from "../flags.js";
import { attributesJson, commitJson, printJson } from "../json.js";
import { signal } from "../lifetime.js";
import { hint } from "../messages.js";
import {
  addOpenOptions,
  archiveHelp,
  lockedHeader,
  type OpenFlags,
  openArchiveArgument,
  openSourceArgument,
} from "../open.js";
import { describeSlot, numberSlots } from "../slots.js";
import { flush, print } from "../stdout.js";
import { count, formatSize, formatTime } from "../units.js";

type Row = [label: string, value: string];

interface Description {
  json: object;
  rows: Row[];
}

function describeHeader(header: HeaderInfo): Description {
  const slots = numberSlots(header.slots);
  return {
    json: { header: { ...header, slots } },
    rows: [
      ["format", String(header.version)],
      ["id", header.id],
      ["size", `${formatSize(header.size)} (${count(header.size, "byte")})`],
      ["cipher", header.cipher],
      ...slots.map((slot): Row => [`slot ${slot.number}`, describeSlot(slot)]),
    ],
  };
}

async function describeContents(archive: Archive): Promise<Description> {
  const { commit, tailLength } = archive;
  const [signers, volumes] = await Promise.all([archive.signers(), archive.volumes()]);
  const types = { file: 0, directory: 0, symlink: 0 };
  let bytes = 0;
  for await (const { type, size } of archive.entries({ signal })) {
    types[type]++;
    bytes += size;
  }
  const { file: files, directory: directories, symlink: symlinks } = types;
  const { codec = "unknown", level, blockSize, pad, parity } = commit.settings;
  const header = describeHeader(archive.header);
  const contents = { files, directories, symlinks, bytes };
  return {
    json: { ...header.json, commit: { ...commitJson(commit), signers }, contents, volumes, tailLength },
    rows: [
      ...header.rows,
      ["commit", `${commit.number} ${commit.hash}`],
      ["time", formatTime(commit.timeNs)],
      ...(commit.message ? commit.message.split("\n") : []).map((line): Row => ["message", line]),
      ...signers.map((signer): Row => ["signed by", signer]),
      [
        "entries",
        [count(files, "file"), count(directories, "directory", "directories"), count(symlinks, "symlink")].join(", "),
      ],
      ["content", `${formatSize(bytes)} (${count(bytes, "byte")})`],
      ["compression", codec === "none" ? codec : `${codec}, level ${level}`],
      ["block size", `${formatSize(blockSize)}${pad ? ", padded" : ""}`],
      ["parity", parity > 0 ? `${Math.round(parity * 1000) / 10}%` : "none"],
      ...volumes.map(({ name, id, commit }): Row => ["parent", `${name} (id ${id}, commit ${commit.slice(0, 12)})`]),
      ...Object.entries(attributesJson(commit.metadata)).map(
        ([name, value]): Row => ["metadata", `${JSON.stringify(name)}: ${JSON.stringify(value)}`],
      ),
    ],
  };
}

async function inspect(location: string, flags: OpenFlags & { json?: boolean }): Promise<void> {
  const locked = await lockedHeader(await openSourceArgument(location, flags), flags);
  await using archive = locked ? undefined : await openArchiveArgument(location, flags);
  const { json, rows } = archive ? await describeContents(archive) : describeHeader(locked as HeaderInfo);
  if (flags.json) return await printJson(json);
  for (const [label, value] of rows) await print(`${label.padEnd(12)} ${value}`);
  await flush();
  if (locked) hint("this is only the header, unauthenticated; --password, --key-file or --identity shows the rest");
}

export function define(command: Command): void {
  command
    .description("describe an archive; without its key, only the header")
    .argument("<archive>", archiveHelp)
    .addOption(jsonOption())
    .action(inspect);
  addOpenOptions(command);
  examples(command, "tuckbox inspect photos.tuck --password");
}
