// Loaded before a command with `--import`. Prints the processor time of its main thread and of all, in seconds.
import { readFileSync, writeSync } from "node:fs";

process.on("exit", () => {
  const main = Number.parseInt(readFileSync(`/proc/self/task/${process.pid}/schedstat`, "utf8"), 10) / 1e9;
  const { user, system } = process.cpuUsage();
  writeSync(1, JSON.stringify({ main, all: (user + system) / 1e6 }));
});
