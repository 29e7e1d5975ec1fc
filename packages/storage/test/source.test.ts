import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import { openSource } from "@tuckbox/storage";
import { spool } from "@tuckbox/storage/node";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { failure, sample, scratch, utf8 } from "./samples.js";

const data = sample(1000);

function file(name = "a #%.tuck") {
  const path = join(scratch(), name);
  fs.writeFileSync(path, data);
  return path;
}

describe.each([
  ["a Buffer", () => Buffer.from(data)],
  ["an ArrayBuffer", () => data.slice().buffer],
  ["a Blob", () => new Blob([data])],
  ["a path", file],
  ["a file URL", () => pathToFileURL(file())],
  ["a spooled stream", () => spool(Readable.from([data.subarray(0, 10), data.subarray(10)]))],
])("%s", (_, input) => {
  it("gives bytes that the caller may change, and none past the end", async () => {
    const source = await openSource(await input());
    expect(source.size).toBe(1000);
    (await source.read(5, 20)).fill(0);
    expect(await source.read(5, 20)).toEqual(data.slice(5, 25));
    expect(await source.read(1000, 0)).toEqual(new Uint8Array());
    expect((await failure(source.read(999, 2))).code).toBe("ERR_TRUNCATED");
    expect((await failure(source.read(-1, 2))).code).toBe("ERR_USAGE");
    expect((await failure(source.read(0, 2, AbortSignal.abort()))).name).toBe("AbortError");
    await source.close?.();
  });
});

describe("a file", () => {
  it("keeps its version while it is appended to and renamed over", async () => {
    const path = file();
    const source = await openSource(path);
    fs.appendFileSync(path, "more");
    fs.writeFileSync(`${path}.new`, "other");
    fs.renameSync(`${path}.new`, path);
    expect(await source.read(0, source.size)).toEqual(data);
    await source.close?.();
    await source.close?.();
    expect((await failure(source.read(0, 1))).message).toMatch(/closed/);
  });

  it("fails when it is cut short while open", async () => {
    const path = file();
    const source = await openSource(path);
    fs.truncateSync(path, 10);
    expect((await failure(source.read(0, 20))).code).toBe("ERR_CHANGED");
  });

  it("says in plain words why it cannot be opened", async () => {
    const directory = scratch();
    expect(await failure(openSource(`${directory}/none`))).toMatchObject({
      code: "ERR_MISSING",
      message: `cannot read ${directory}/none: no such file or directory`,
    });
    expect((await failure(openSource(directory))).message).toMatch(/it is a directory/);
    expect((await failure(openSource("s3://bucket/key"))).message).toMatch(/@tuckbox\/storage-s3/);
  });

  it("finds siblings beside a symlink and beside its target, and nowhere else", async () => {
    const [target, directory] = [file("real"), scratch()];
    fs.writeFileSync(`${target}-parent`, "far");
    fs.writeFileSync(join(directory, "near"), "near");
    fs.mkdirSync(join(directory, "sub"));
    fs.writeFileSync(join(directory, "sub/x"), "x");
    fs.symlinkSync(target, join(directory, "link"));
    const source = await openSource(join(directory, "link"));
    expect(await source.siblingNames?.()).toEqual(["near", "real-parent"]);
    expect((await source.sibling?.("real-parent"))?.size).toBe(3);
    for (const name of ["none", "sub", "sub/x", ".."]) expect(await source.sibling?.(name)).toBeUndefined();
  });

  it("may be a FIFO", async () => {
    const path = join(scratch(), "fifo");
    execFileSync("mkfifo", [path]);
    const [source] = await Promise.all([openSource(path), fs.promises.writeFile(path, "piped")]);
    expect(await source.read(0, source.size)).toEqual(utf8("piped"));
  });
});

describe("spool", () => {
  it("leaves no name in the temporary directory", async () => {
    const directory = scratch();
    vi.stubEnv("TMPDIR", directory);
    onTestFinished(() => void vi.unstubAllEnvs());
    expect((await spool(Readable.from([data]))).size).toBe(1000);
    expect(fs.readdirSync(directory)).toEqual([]);
  });

  it("stops waiting for a silent stream on abort", async () => {
    const silent = new Readable({ read() {} });
    expect((await failure(spool(silent, { signal: AbortSignal.timeout(10) }))).name).toBe("TimeoutError");
    expect(silent.destroyed).toBe(true);
  });
});
