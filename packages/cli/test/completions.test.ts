import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { shell } from "./shell.js";

/** What is typed before Tab, and the word that it becomes. */
const cases = [
  ["tuckbox vac", "vacuum"],
  ["tuckbox --key-file k x a.tuck --stri", "--strip-components"],
  ["tuckbox pack --compression br", "brotli"],
  ["tuckbox pack --preset=sm", "--preset=small"],
  ["tuckbox keys rem", "remove"],
  ["tuckbox keys add --new-key-f", "--new-key-file"],
  ["tuckbox ls tree/a.", "tree/a.txt"],
  ["tuckbox completions fi", "fish"],
];

test.each([
  ["bash", "bash --norc -i", "source ./script"],
  ["zsh", "zsh -f -i", "autoload compinit; compinit -u -D; source ./script"],
  ["zsh", "zsh -f -i", "mv script _tuckbox; fpath=($PWD $fpath); autoload compinit; compinit -u -D"],
])("Tab completes commands, flags, values and files in %s (%#)", async (name, command, setUp) => {
  const { output, terminal, directory } = await shell();
  await output(`tuckbox completions ${name} > script`);
  writeFileSync(`${directory}/set-up`, `${setUp}; tuckbox() { echo "\${@: -1}" >> words; }; PS1='ready> '`);
  const typing = [...cases.map(([typed]) => `${typed}\t\r`), "exit\r"].flatMap((keys, index) => [
    `step${index}`,
    keys.replace("\r", `\recho step$((${index} + 1))\r`),
  ]);
  await terminal(`PS1='first> ' exec ${command}`, "first> ", "source ./set-up; echo step$((0))\r", ...typing);
  expect(await output("cat words")).toBe(cases.map(([, word]) => `${word}\n`).join(""));
});

test("fish completes commands, flags, values and files", async () => {
  const { output } = await shell();
  const asking = cases.map(([typed]) => `complete -C "${typed}"`).join("; ");
  const offered = await output(
    `tuckbox completions fish > script; fish --no-config -c 'source ./script; ${asking}' | cut -f1`,
  );
  expect(offered).toBe(cases.map(([, word]) => `${word}\n`).join(""));
});
