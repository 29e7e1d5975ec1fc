import { Argument, type Command } from "commander";
import { bashCompletion } from "../completion/bash.js";
import { fishCompletion } from "../completion/fish.js";
import { outline } from "../completion/outline.js";
import { zshCompletion } from "../completion/zsh.js";
import { keyOptions } from "../credentials.js";
import { examples } from "../flags.js";
import { createProgram } from "../program.js";
import { writeText } from "../stdout.js";

const shells = { bash: bashCompletion, zsh: zshCompletion, fish: fishCompletion };

async function completions(shell: keyof typeof shells): Promise<void> {
  await writeText(shells[shell](outline(await createProgram(), keyOptions())));
}

export function define(command: Command): void {
  command
    .description("write a completion script for a shell")
    .addArgument(new Argument("<shell>").choices(Object.keys(shells)))
    .action(completions);
  examples(
    command,
    "tuckbox completions bash > ~/.local/share/bash-completion/completions/tuckbox",
    'tuckbox completions zsh > "$fpath[1]/_tuckbox"',
    "tuckbox completions fish > ~/.config/fish/completions/tuckbox.fish",
  );
}
