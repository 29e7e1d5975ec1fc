import { existsSync, writeSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium } from "playwright-core";

const advice = "Chromium was not found; install it (apt-get install chromium), or set TUCKBOX_CHROMIUM to its path";

function findChromium(): string | undefined {
  const { TUCKBOX_CHROMIUM: given, PATH = "" } = process.env;
  if (given && !existsSync(given)) throw new Error(`TUCKBOX_CHROMIUM is ${given}, which does not exist`);
  const onPath = ["chromium", "chromium-browser"].flatMap((name) =>
    PATH.split(delimiter).map((directory) => join(directory, name)),
  );
  return given || onPath.find((path) => existsSync(path));
}

/** Whether `suite` has to be skipped, which is then said on stderr. With `CI=true` a missing browser throws. */
export function chromiumMissing(suite: string): boolean {
  if (findChromium()) return false;
  if (process.env.CI === "true") throw new Error(advice);
  writeSync(2, `SKIPPED ${suite}: ${advice}\n`);
  return true;
}

/** Starts the installed Chromium, headless. It resolves no name but loopback's, so it cannot call home. */
export function launchChromium(): Promise<Browser> {
  const executablePath = findChromium();
  if (!executablePath) throw new Error(advice);
  const args = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost", "--no-proxy-server"];
  return chromium.launch({ executablePath, args });
}
