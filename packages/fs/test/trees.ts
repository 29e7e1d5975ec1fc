import * as fs from "node:fs";
import { dirname } from "node:path";
import { addPaths, extractArchive } from "@tuckbox/fs";
import { openArchive } from "@tuckbox/reader";
import { appendArchive, createArchive } from "@tuckbox/writer";
import { collect, key, opened, sha256 } from "../../writer/test/archives.js";

export function plant(at, files) {
  for (const [path, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(at(path)), { recursive: true });
    fs.writeFileSync(at(path), content);
  }
}

/** All that should survive a round trip, by path with a character for each byte. */
export function describeTree(root, path = "", found = {}) {
  const disk = Buffer.from(`${root}/${path}`, "latin1");
  const stats = fs.lstatSync(disk, { bigint: true });
  const { mode, nlink, mtimeNs } = stats;
  const microseconds = (mtimeNs - (((mtimeNs % 1000n) + 1000n) % 1000n)) / 1000n;
  const content = stats.isFile()
    ? [sha256(fs.readFileSync(disk)), nlink]
    : stats.isSymbolicLink()
      ? fs.readlinkSync(disk, "latin1")
      : "";
  if (path !== "") found[path] = { mode, microseconds, content };
  if (stats.isDirectory())
    for (const name of fs.readdirSync(disk, "latin1")) describeTree(root, path ? `${path}/${name}` : name, found);
  return found;
}

async function write(writer, inputs, options) {
  try {
    return { ...(await addPaths(writer, inputs, options)), ...(await writer.finish()) };
  } finally {
    await writer.close();
  }
}

export async function pack(at, inputs, options = {}, archive = "a.tuck", createOptions = { key }) {
  return write(await createArchive(at(archive), { overwrite: true, ...createOptions }), inputs, {
    directory: at(),
    ...options,
  });
}

export async function add(at, inputs, options = {}, archive = "a.tuck") {
  return write(await appendArchive(at(archive), { key }), inputs, { directory: at(), ...options });
}

export async function unpack(at, options = {}, archive = at("a.tuck")) {
  const reader = await openArchive(archive, { key, limits: options.limits });
  try {
    return await extractArchive(reader, at("out"), options);
  } finally {
    await reader.close();
  }
}

export async function pathsIn(file) {
  return (await collect((await opened(file)).entries())).map(({ path }) => path);
}

export function kinds({ issues }) {
  return Object.fromEntries(issues.map(({ path, kind }) => [path, kind]));
}

/** Change stamps are only trusted once the file system's clock has moved on. */
export function letClockMove() {
  return new Promise((resolve) => setTimeout(resolve, 60));
}
