import { writeFileSync } from "node:fs";
import { register } from "node:module";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

const usage = `Usage: npm run fuzz -- [--seconds 1800] [--seed N] [--directory DIR]
       npm run fuzz -- --replay FILE.plan    run one input, and write its archive to FILE.plan.tuck`;

function refuse(reason: string): never {
  console.error(`${reason}\n${usage}`);
  process.exit(2);
}

function readArguments(): Partial<Record<"seconds" | "seed" | "directory" | "replay", string>> & { help?: boolean } {
  const text = { type: "string" } as const;
  const options = { seconds: text, seed: text, directory: text, replay: text, help: { type: "boolean" } } as const;
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    return refuse((error as Error).message);
  }
}

function wholeNumber(name: string, text: string): number {
  return /^\d{1,15}$/.test(text) ? Number(text) : refuse(`--${name} takes a whole number`);
}

const { help, replay, seconds = "1800", seed = String(Date.now() % 2 ** 31), directory } = readArguments();
if (help) console.log(usage);
else if (replay) {
  const { assemble, execute, harm, readPlan } = await import("./index.js");
  const plan = readPlan(replay);
  writeFileSync(`${replay}.tuck`, harm(await assemble(plan), plan.damage));
  console.log(`Target ${plan.target}, from the vector ${plan.ancestor}`);
  await execute(plan);
  console.log("No finding");
} else {
  const campaign = {
    seconds: wholeNumber("seconds", seconds),
    seed: wholeNumber("seed", seed),
    directory: directory ?? fileURLToPath(new URL("../work", import.meta.url)),
  };
  // The packages must load after the hook, so nothing above imports them.
  register("./instrument.js", import.meta.url);
  const { runCampaign } = await import("./campaign.js");
  process.exitCode = (await runCampaign(campaign)) > 0 ? 1 : 0;
}
