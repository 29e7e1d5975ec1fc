// Starts `tuckbox serve` with the given arguments, and prints the page that it serves.
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";

const server = spawn("node_modules/.bin/tuckbox", ["serve", ...process.argv.slice(2)], {
  stdio: ["ignore", "pipe", "inherit"],
});
try {
  for await (const line of createInterface({ input: server.stdout })) {
    const url = /http:\S+/.exec(line)?.[0];
    if (!url) continue;
    console.log(await (await fetch(url)).text());
    break;
  }
} finally {
  server.kill();
}
