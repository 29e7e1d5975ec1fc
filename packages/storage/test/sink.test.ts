import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { PassThrough, Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { MemorySink, openSink, openSource, type Sink } from "@tuckbox/storage";
import { appendSink, replaceSink } from "@tuckbox/storage/node";
import { describe, expect, it } from "vitest";
import { scriptArguments, startChild } from "./child.js";
import { digest, failure, MiB, scratch, utf8 } from "./samples.js";

async function finish(opening: Sink | Promise<Sink>, content: string) {
  const sink = await opening;
  await sink.write([utf8(content)]);
  await sink.close();
}

function place(content?: string) {
  const directory = scratch();
  const path = join(directory, "a.tuck");
  if (content !== undefined) fs.writeFileSync(path, content);
  return { directory, path, read: () => fs.readFileSync(path, "utf8"), names: () => fs.readdirSync(directory).sort() };
}

describe("a file sink", () => {
  it("publishes on close, and names the files that it writes", async () => {
    const { path, read, names } = place();
    const sink = await openSink(path);
    await sink.write([...Array.from({ length: 3000 }, () => utf8("ab")), new Uint8Array()]);
    expect(sink.paths?.map((each) => fs.existsSync(each))).toEqual([true, false]);
    await sink.close();
    await sink.abort();
    expect([read(), names()]).toEqual(["ab".repeat(3000), ["a.tuck"]]);
  });

  it("leaves the old file and nothing else after an abort", async () => {
    const { path, read, names } = place("old");
    const sink = await openSink(path, { overwrite: true });
    await sink.write([utf8("new")]);
    await Promise.all([failure(sink.close()), sink.abort(), sink.abort()]);
    expect([read(), names()]).toEqual(["old", ["a.tuck"]]);
  });

  it("refuses an existing file at the start and at the end", async () => {
    const { path, read, names } = place();
    const [first, second] = [await openSink(path), await openSink(path)];
    await finish(first, "first");
    expect((await failure(finish(second, "second"))).code).toBe("ERR_EXISTS");
    expect((await failure(openSink(path))).code).toBe("ERR_EXISTS");
    expect([read(), names()]).toEqual(["first", ["a.tuck"]]);
  });

  it("does the same without hard links, and completes short writes", async () => {
    const { path, read, names } = place();
    const script = `
      const { writev } = fs;
      fs.writev = (fd, [part], done) => writev(fd, [part.subarray(0, 2)], done);
      fs.linkSync = () => { throw Object.assign(new Error(), { code: "EPERM" }); };
      (await import("node:module")).syncBuiltinESMExports();
      const { openSink } = await import(args[1]);
      const sinks = [await openSink(args[0]), await openSink(args[0])];
      for (const [i, sink] of sinks.entries()) {
        await sink.write([Buffer.from("sink "), Buffer.from("number " + i)]);
        console.log(await sink.close().catch((error) => error.code));
      }`;
    const entry = new URL("../dist/index.js", import.meta.url).href;
    const args = [
      "--input-type=module",
      "-e",
      `import fs from "node:fs"; const args = process.argv.slice(1); ${script}`,
    ];
    expect(execFileSync(process.execPath, [...args, path, entry], { encoding: "utf8" })).toBe(
      "undefined\nERR_EXISTS\n",
    );
    expect([read(), names()]).toEqual(["sink number 0", ["a.tuck"]]);
  });

  it("overwrites through a symlink, and keeps a private file private", async () => {
    const { directory, path, read } = place("old");
    fs.chmodSync(path, 0o600);
    fs.symlinkSync("a.tuck", join(directory, "link"));
    await finish(openSink(join(directory, "link"), { overwrite: true }), "new");
    expect([read(), fs.statSync(path).mode & 0o777]).toEqual(["new", 0o600]);
  });

  it("refuses a dangling symlink, a directory and a missing directory", async () => {
    const { directory, path } = place();
    fs.symlinkSync("nowhere", path);
    expect((await failure(openSink(path))).code).toBe("ERR_EXISTS");
    expect((await failure(openSink(directory, { overwrite: true }))).message).toMatch(/names a directory/);
    expect((await failure(openSink(`${directory}/no/x`))).message).toMatch(/no\/x: no such file or directory/);
  });

  it.each(["é".repeat(127), "bad-\udcff\udcfe"])("takes any name that the file system does: %#", async (name) => {
    const path = join(scratch(), name);
    await finish(openSink(path), "data");
    await finish(replaceSink(path), "other");
    expect(await (await openSource(path)).read(0, 5)).toEqual(utf8("other"));
  });

  it("writes a FIFO in place", async () => {
    const { path } = place();
    execFileSync("mkfifo", [path]);
    const [received] = await Promise.all([fs.promises.readFile(path, "utf8"), finish(openSink(path), "piped")]);
    expect([received, fs.statSync(path).isFIFO()]).toEqual(["piped", true]);
  });

  it("writes /dev/stdout in place, be it a file opened for appending or a non-blocking pipe", () => {
    const { path, read } = place("old");
    const script = `process.stdout; const sink = await openSink("/dev/stdout");
      await sink.write([Buffer.alloc(Number(args[0]), "x")]); await sink.close();`;
    const fd = fs.openSync(path, "a");
    spawnSync(process.execPath, scriptArguments(script, "3"), { stdio: ["ignore", fd, "inherit"] });
    fs.closeSync(fd);
    expect(read()).toBe("oldxxx");
    const piped = execFileSync(process.execPath, scriptArguments(script, `${4 * MiB}`), { maxBuffer: 5 * MiB });
    expect(digest(piped)).toBe(digest(Buffer.alloc(4 * MiB, "x")));
  });

  it("publishes nothing after a write that did not fit", () => {
    const { path, names } = place();
    const script = `process.on("SIGXFSZ", () => {}); const sink = await openSink(args[0]);
      await sink.write([Buffer.alloc(100000)]).catch(() => {});
      await sink.close().catch((error) => console.log(error.message));`;
    const command = ["-c", 'ulimit -f 8; exec "$0" "$@"', process.execPath, ...scriptArguments(script, path)];
    expect(execFileSync("sh", command, { encoding: "utf8" })).toMatch(
      /cannot write .*a\.tuck: the file would be larger/,
    );
    expect(names()).toEqual([]);
  });

  it("clears away what a killed writer left, but not a live writer's file", async () => {
    const { path, names } = place();
    const script = `await openSink(args[0]); console.log("open"); process.stdin.on("data", () => process.exit(1));`;
    const [killed, live] = [startChild(script, path), startChild(script, path)];
    await Promise.all([killed.line(), live.line()]);
    await killed.kill();
    expect(names()).toHaveLength(2);
    await finish(openSink(path), "x");
    expect(names()).toEqual([expect.stringContaining(`-${live.child.pid}-`), "a.tuck"]);
    live.child.stdin.write("exit");
    await live.ended;
    expect(names()).toEqual(["a.tuck"]);
  });
});

describe("appendSink", () => {
  it("keeps every byte, also on abort", async () => {
    const { path, read } = place("old");
    const sink = await appendSink(path, 3);
    await sink.write([utf8(" torn")]);
    await sink.abort();
    await finish(appendSink(path, 8), " new");
    expect(read()).toBe("old torn new");
  });

  it("stops when someone else has changed the file", async () => {
    const { path, read } = place("old");
    expect((await failure(appendSink(path, 2))).code).toBe("ERR_CHANGED");
    const sink = await appendSink(path, 3);
    fs.appendFileSync(path, "!");
    expect((await failure(finish(sink, "new"))).code).toBe("ERR_CHANGED");
    const orphaned = await appendSink(path, 4);
    await finish(replaceSink(path), "four");
    expect((await failure(finish(orphaned, "new"))).code).toBe("ERR_CHANGED");
    expect(read()).toBe("four");
  });
});

describe("replaceSink", () => {
  it("replaces a symlink's target, with its mode and owner", async () => {
    const { path, read, names } = place("old");
    fs.chmodSync(path, 0o664);
    if (process.getuid?.() === 0) fs.chownSync(path, 1234, 5678);
    const { mode, uid, gid } = fs.statSync(path);
    const link = join(scratch(), "link");
    fs.symlinkSync(path, link);
    await finish(replaceSink(link), "new");
    expect([read(), names(), fs.readlinkSync(link)]).toEqual(["new", ["a.tuck"], path]);
    expect(fs.statSync(path)).toMatchObject({ mode, uid, gid });
  });

  it("does not drop what was appended meanwhile", async () => {
    const { path, read, names } = place("old");
    const sink = await replaceSink(path);
    fs.appendFileSync(path, " more");
    expect((await failure(finish(sink, "new"))).code).toBe("ERR_CHANGED");
    expect([read(), names()]).toEqual(["old more", ["a.tuck"]]);
  });
});

describe("streams and memory", () => {
  it("let the caller reuse its arrays", async () => {
    const [node, web, memory] = [
      new PassThrough(),
      new TransformStream({}, {}, { highWaterMark: 9 }),
      new MemorySink(),
    ];
    for (const target of [node, web.writable, memory]) {
      const sink = await openSink(target);
      const bytes = utf8("abc");
      await sink.write([bytes]);
      bytes.fill(33);
      await sink.write([bytes]);
      await sink.close();
    }
    expect([await text(node), await new Response(web.readable).text()]).toEqual(["abc!!!", "abc!!!"]);
    expect(memory.bytes()).toEqual(utf8("abc!!!"));
  });

  it("report a stream that fails, or closes under a write", async () => {
    const full = new Writable({ write: (_, __, done) => done(Object.assign(new Error(), { code: "ENOSPC" })) });
    expect((await failure(finish(openSink(full), "x"))).message).toMatch(/no space left/);
    const stalled = new Writable({ write: () => stalled.destroy() });
    expect((await failure(finish(openSink(stalled), "x"))).message).toMatch(/closed before the end/);
  });

  it("do not let an aborted stream look finished", async () => {
    const web = new TransformStream();
    await (await openSink(web.writable)).abort();
    expect((await failure(web.readable.getReader().read())).message).toMatch(/not finished/);
  });
});
