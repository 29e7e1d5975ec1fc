import { statSync } from "node:fs";
import { type BackupResult, openRepository, type Repository } from "@tuckbox/backup";
import { readHeader } from "@tuckbox/reader";
import type { Tier } from "@tuckbox/storage";
import { fileError, schemeOf, toFsPath } from "@tuckbox/storage/internal";
import { type Command, Option } from "commander";
import { type RecipientFlags, recipientOptions, slotsFromKeys } from "../credentials.js";
import { CommandError, hinting } from "../failure.js";
import { addGroup, addReportOptions, examples, type ReportFlags, report } from "../flags.js";
import { type FilterFlags, filterOptions, readFilters } from "../inputs.js";
import { issueJson } from "../json.js";
import { signal } from "../lifetime.js";
import { hint, reportIssue, say, warn } from "../messages.js";
import { progressBar } from "../progress.js";
import {
  addRepositoryOptions,
  findRepository,
  openRepositoryArgument,
  type RepositoryFlags,
  repositoryHelp,
  snapshotJson,
} from "../repository/open.js";
import { count, formatSize } from "../units.js";
import { parseSize } from "../values.js";
import { addStorageOptions, type CreateFlags, cipherOption, type StorageFlags, storageOptions } from "../writing.js";

interface Flags
  extends RepositoryFlags,
    RecipientFlags,
    StorageFlags,
    FilterFlags,
    ReportFlags,
    Pick<CreateFlags, "encrypt" | "cipher" | "message"> {
  tier?: Tier;
  writePointers?: boolean;
  removeLocal?: boolean;
  rehash?: boolean;
  allowEmpty?: boolean;
  volumeSize?: number;
  cacheDir?: string;
}

/** Before anything is created or asked for. */
function checkDirectory(directory: string): void {
  try {
    if (statSync(toFsPath(directory)).isDirectory()) return;
  } catch (error) {
    throw fileError(error, "back up", directory);
  }
  throw new CommandError(`cannot back up ${directory}: it is not a directory`, "tuckbox pack takes single files");
}

async function openOrCreate(location: string, flags: Flags): Promise<Repository> {
  const { encrypt, cipher } = flags;
  const keyed = [
    flags.key,
    flags.keyFile,
    flags.password,
    flags.passwordFile,
    flags.identity,
    flags.recipient,
    flags.recipientsFile,
  ];
  if (!encrypt && (keyed.some(Boolean) || cipher || flags.kdf))
    throw new CommandError("--no-encrypt cannot go with a key, a password or a cipher");
  const { store, config } = await findRepository(location, flags);
  if (!config) {
    const slots = encrypt ? await slotsFromKeys(flags) : undefined;
    // Nothing shows that the identity exists, or that it is not among the files to be deleted.
    if (flags.removeLocal && slots && [slots.key ?? [], slots.password ?? []].flat().length === 0) {
      throw new CommandError(
        "--remove-local needs proof that you can open the repository, and a recipient is none",
        "back up without it first, and then again with --identity and --remove-local",
      );
    }
    const protection = slots ?? { encrypt };
    const repository = await openRepository(store, { ...protection, cipher, create: true, signal }).catch(
      hinting({ ERR_EXISTS: "the directory to back up comes first, and the repository second" }),
    );
    if (repository.isNew && !flags.quiet && !flags.json) say(`created a repository at ${store.name}`);
    return repository;
  }
  const isEncrypted = (await readHeader(config)).cipher !== "none";
  if (isEncrypted && !encrypt)
    throw new CommandError(`${store.name} is encrypted`, "give its key in place of --no-encrypt", "ERR_KEY_REQUIRED");
  // Anyone who can write to the store could have put an unencrypted repository there.
  if (!isEncrypted && encrypt)
    throw new CommandError(`${store.name} is not encrypted`, "--no-encrypt backs up to it anyway", "ERR_NOT_ENCRYPTED");
  return openRepositoryArgument(location, { ...flags, allowUnencrypted: !encrypt });
}

function summarize(result: BackupResult): string {
  const { snapshot, changed, removed, uploadedBytes, uploadedVolumes, pointersWritten, filesRemoved } = result;
  return [
    result.published
      ? `snapshot ${snapshot.number}: ${count(snapshot.entries, "entry")}, ${formatSize(snapshot.bytes)} (${changed} new or changed, ${removed} gone); ` +
        `uploaded ${formatSize(uploadedBytes)} with ${count(uploadedVolumes, "volume")}`
      : `nothing has changed since snapshot ${snapshot.number}`,
    ...(pointersWritten > 0 ? [`wrote ${count(pointersWritten, "pointer")}`] : []),
    ...(filesRemoved > 0 ? [`removed ${count(filesRemoved, "local file")}`] : []),
  ].join("; ");
}

async function backup(directory: string, location: string, flags: Flags): Promise<void> {
  const { tier, writePointers, removeLocal, rehash, allowEmpty, volumeSize, message, host } = flags;
  checkDirectory(directory);
  const { exclude } = await readFilters(flags);
  const repository = await openOrCreate(location, flags);
  if (tier && tier !== "hot" && (schemeOf(location) ?? "file") === "file")
    warn("a directory has no tiers, so --tier has no effect");
  const running = repository.backup(directory, {
    ...storageOptions(flags),
    ...{ tier, writePointers, removeLocal, rehash, allowEmpty, volumeSize, message, host, exclude, signal },
    // With these gone, nothing could be restored.
    keepLocal: [flags.keyFile, flags.passwordFile, flags.identity, flags.excludeFrom]
      .flatMap((paths) => paths ?? [])
      .map((path) => (path === "-" ? "/dev/stdin" : path)),
    cacheDirectory: flags.cacheDir,
    onIssue: reportIssue,
    onProgress: progressBar("backing up", flags),
  });
  const result = await running.catch(hinting({ ERR_NOT_FOUND: "--allow-empty backs it up as it is" }));
  if (result.unmounted.length > 0) hint("mount it and back up again; --allow-empty counts its files as deleted");
  await report(
    flags,
    { ...result, snapshot: snapshotJson(result.snapshot), issues: result.issues.map(issueJson) },
    summarize(result),
  );
}

export function define(command: Command): void {
  command
    .description("back a directory up to a repository, which the first backup creates")
    .argument("<dir>", "the directory to back up")
    .argument("<repository>", repositoryHelp)
    .addOption(
      new Option("--tier <name>", "the storage class of new data volumes").choices(["hot", "cool", "cold", "archive"]),
    )
    .option("--write-pointers", "leave a small pointer file beside each file")
    .option("--remove-local", "write pointers, and delete each file that is safely in the repository")
    .option("-m, --message <text>", "a message for the snapshot")
    .option("--host <name>", "this machine's name in the snapshot (default: its host name)")
    .option("--cache-dir <dir>", "where the state database is kept (default: the user's cache directory)")
    .action(backup);
  addGroup(command, "Inputs:", [
    ...filterOptions().filter(({ long }) => long !== "--include"),
    new Option("--rehash", "read every file, even one that seems unchanged"),
    new Option("--allow-empty", "count the files of an empty or unmounted disk as deleted"),
  ]);
  addStorageOptions(command);
  addGroup(command, "Storage:", [new Option("--volume-size <size>", "64K to 1G (default: 64M)").argParser(parseSize)]);
  addReportOptions(command);
  addRepositoryOptions(command);
  addGroup(command, "Keys:", [new Option("--no-encrypt", "use a repository that anyone can read")]);
  addGroup(command, "For a new repository:", [...recipientOptions(), cipherOption()]);
  examples(
    command,
    "tuckbox backup photos /mnt/disk/backups --password",
    "tuckbox backup photos s3://bucket/backups --tier archive --key-file backup.key",
    "tuckbox backup videos az://container/backups --tier cold --write-pointers --remove-local",
  );
}
