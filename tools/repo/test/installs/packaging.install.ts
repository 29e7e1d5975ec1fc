import { join } from "node:path";
import { onDemand, published, root, tarballOf } from "@tuckbox/repo";
import { expect, test } from "vitest";
import { run } from "../processes.js";

const checker = (name, ...args) => run(join(onDemand("checkers"), ".bin", name), args, { cwd: root });
const named = (list) => list.map((each) => [each.manifest.name, tarballOf(each)]);

test.each(named(published()))("publint passes %s", async (_, tarball) => {
  await expect(checker("publint", "run", tarball, "--strict")).resolves.toBeDefined();
});

test.each(named(published().filter(({ manifest }) => manifest.exports)))(
  "arethetypeswrong passes %s",
  async (_, tarball) => {
    const { stdout } = await checker("attw", tarball, "--profile", "esm-only", "--no-definitely-typed");
    expect(stdout).not.toContain("does not contain types");
  },
);
