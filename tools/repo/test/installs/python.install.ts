import { readdirSync } from "node:fs";
import { join } from "node:path";
import { root } from "@tuckbox/repo";
import { expect, test } from "vitest";
import { project, writeTree } from "./project.js";

const user = project();

test("pip installs the wheel, which packs and unpacks, and whose archive the command verifies", async () => {
  const pip = (...args) => user.run("venv/bin/python", ["-m", "pip", "--disable-pip-version-check", ...args]);
  await user.run(process.env.PYTHON ?? "python3", ["-m", "venv", "venv"]);
  await pip("wheel", "--no-deps", "--wheel-dir", "wheels", join(root, "packages/codec-python"));
  const wheels = readdirSync(join(user.cwd, "wheels"));
  expect(wheels).toEqual([expect.stringMatching(/^tuckbox-.*-py3-none-any\.whl$/)]);
  await pip("install", "--no-compile", join("wheels", wheels[0]));

  writeTree(user.cwd, 200);
  expect((await user.run("venv/bin/python", [user.program("round_trip.py")])).stdout).toContain(join(user.cwd, "venv"));
  await user.run("diff", ["-r", "tree", "out/tree"]);
  await user.run(join(root, "node_modules/.bin/tuckbox"), ["verify", "tree.tuck", "--password=correct horse"]);
});
