// Builds every package through turbo, which is given the arguments. It is JavaScript because nothing is built yet.
import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";

// `npx tuckbox` links the checkout into npm's cache, and npm prepares whatever it links.
if (process.env.npm_command === "exec" && process.env.npm_lifecycle_event === "prepare") process.exit(0);

const turbo = createRequire(import.meta.url).resolve("turbo/bin/turbo");
const { status } = spawnSync(process.execPath, [turbo, "run", "build", ...process.argv.slice(2)], {
  stdio: "inherit",
  env: {
    ...process.env,
    TURBO_TELEMETRY_DISABLED: "1",
    // The command's code cache fits only the Node.js that made it.
    TUCKBOX_BUILT_BY: `${process.version} ${process.arch}`,
  },
});
if (status !== 0) process.exit(status ?? 1);

// npm sets this in the throwaway clone from which it installs a git URL.
if (process.env._PACOTE_NO_PREPARE_) {
  const { embedLibraries } = await import("./dist/git-install.js");
  embedLibraries();
}
