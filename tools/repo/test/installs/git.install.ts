// This installs what is committed, and not what is in the working tree.
import { pathToFileURL } from "node:url";
import { root } from "@tuckbox/repo";
import { beforeAll, expect, test } from "vitest";
import { testCommand } from "./command.js";
import { project } from "./project.js";

const user = project();

beforeAll(async () => {
  await user.install(`git+${pathToFileURL(root.replace(/\/$/, ""))}`);
});

test("the command takes the native path", async () => {
  expect(await user.paths()).toMatchObject({ zstd: "native", lz4: "native", argon2id: "native" });
});

testCommand(user);
