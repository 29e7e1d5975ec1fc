import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { onDemand, publicEntries, published, root, tarballOf } from "@tuckbox/repo";
import { startAzure, startS3 } from "@tuckbox/test-servers";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { testCommand } from "./command.js";
import { expectThreads, key, project } from "./project.js";

const user = project();
const tarballs = published().map(tarballOf);
const specifiers = published().flatMap((each) => publicEntries(each).map(([specifier]) => specifier));
const runtime = (path) => join(onDemand("runtimes"), path);

beforeAll(async () => {
  expect(readdirSync(join(root, "dist/tarballs")).sort()).toEqual(tarballs.map((path) => basename(path)).sort());
  await user.install(...tarballs, "@types/node@20");
  writeFileSync(
    join(user.cwd, "everything.mjs"),
    specifiers.map((specifier, at) => `export * as library${at} from "${specifier}";\n`).join(""),
  );
});

test("the command takes the native path", async () => {
  expect(await user.paths()).toMatchObject({ zstd: "native", lz4: "native", argon2id: "native" });
});

testCommand(user);

test.each([
  ["S3", startS3],
  ["Azure", startAzure],
])("the %s SDK works as it is installed today", async (_, start) => {
  const server = await start();
  onTestFinished(() => server.close());
  const [url, env] = [`${await server.createBucket()}/a.tuck`, server.env()];
  await user.tuckbox(["pack", "package.json", "-o", url, "--key", key], { env });
  const { stdout } = await user.tuckbox(["cat", url, "package.json", "--key", key], { env });
  expect(stdout).toBe(readFileSync(join(user.cwd, "package.json"), "utf8"));
});

test("the conformance runner finds its vectors", async () => {
  const adapter = [process.execPath, join(root, "tools/interop/dist/adapter.js")];
  const { stdout } = await user.run("node_modules/.bin/tuckbox-conformance", [
    "--filter",
    "*example*",
    "--",
    ...adapter,
  ]);
  expect(stdout).toMatch(/[1-9]\d* passed, 0 failed/);
});

test.each(["oldest", "newest"])("the command runs on the %s Node.js, which did not make its code cache", (which) =>
  user.expectThreadedRoundTrip({ node: runtime(`node-${which}/bin/node`) }),
);

test.each([
  ["Node.js", () => [process.execPath]],
  ["the oldest Node.js", () => [runtime("node-oldest/bin/node")]],
  ["Bun", () => [runtime(".bin/bun"), "--no-install"]],
  ["Deno", () => [runtime(".bin/deno"), "run", "--allow-all", "--cached-only"]],
])("the libraries load on %s, and pack and unpack on worker threads", async (_, locate) => {
  const [command, ...flags] = locate();
  const env = { DO_NOT_TRACK: "1", DENO_NO_UPDATE_CHECK: "1", DENO_DIR: join(user.cwd, "deno") };
  await user.run(command, [...flags, "everything.mjs"], env);
  await expectThreads(user.cwd, async () => {
    const { stdout } = await user.run(command, [...flags, user.program("libraries.mjs")], env);
    await user.run("diff", ["-r", "tree", "out/tree"]);
    return JSON.parse(stdout);
  });
});

test("a strict compiler takes all declarations and `await using`, and the program runs", async () => {
  cpSync(join(user.cwd, "everything.mjs"), join(user.cwd, "all-types.mts"));
  const flags = "--strict --skipLibCheck false --module nodenext --target es2023 --types node".split(" ");
  await user.run(join(root, "node_modules/.bin/tsc"), [...flags, user.program("front-door.mts"), "all-types.mts"]);
  const { stdout } = await user.run(process.execPath, ["front-door.mjs"]);
  expect(stdout).toBe("config.json 13\nvideo.mp4 8192\n512 9\n");
});
