import { Command, CommanderError, Option } from "commander";
import { bindPasswords, commandFirst } from "./argv.js";
import { commands } from "./commands/index.js";
import { keyOptions, recipientOptions } from "./credentials.js";
import { CommandError, setReporting } from "./failure.js";
import { examples } from "./flags.js";
import { writeText } from "./stdout.js";

function namesOf(word: string): string | undefined {
  return Object.keys(commands).find((names) => names.split(" ").includes(word));
}

function leaves(command: Command): Command[] {
  return command.commands.length === 0 ? [command] : command.commands.flatMap(leaves);
}

/** The program with one command, or by default with all of them. */
export async function createProgram(only?: string, show: (text: string) => void = () => {}): Promise<Command> {
  const program = new Command("tuckbox")
    .description("Compressed, encrypted, deduplicated, seekable archives.")
    .option("-V, --version", "show the version")
    .option("--verbose", "with --version, name the library that does each job")
    .enablePositionalOptions()
    .exitOverride()
    .configureHelp({ subcommandTerm: (command) => [command.name(), ...command.aliases()].join(", ") })
    .configureOutput({ writeOut: show, outputError: () => {} })
    .hook("preAction", (_, command) => {
      setReporting({ ...command.opts(), canWait: command.options.some(({ long }) => long === "--wait") });
    });
  examples(
    program,
    "tuckbox pack photos -o photos.tuck --password",
    "tuckbox list -l photos.tuck",
    "tuckbox unpack photos.tuck -o restored",
    "tuckbox help pack",
  );
  for (const names of only ? [only] : Object.keys(commands)) {
    const [name, ...aliases] = names.split(" ");
    (await commands[names]()).define(program.command(name).aliases(aliases));
  }
  for (const command of leaves(program)) command.addOption(new Option("--debug", "show the stack trace of an error"));
  return program;
}

function usageError({ message }: CommanderError, command: string): CommandError {
  // What follows a mistyped flag may be a secret.
  const [first, ...rest] = message
    .replace(/^error: /, "")
    .replace(/^(unknown option '[^=]*)=.*'/s, "$1'")
    .replace(/^(unknown option '-[^-])[^']+'/, "$1'")
    .split(/\n(?=\(Did you mean)/);
  return new CommandError([first, ...rest].join(" "), `see tuckbox ${command}--help`);
}

export async function runProgram(given: string[]): Promise<void> {
  const valued = [...keyOptions(), ...recipientOptions()]
    .filter((flag) => flag.required)
    .map((flag) => flag.long ?? "");
  const isCommand = (word: string): boolean => namesOf(word) !== undefined || word === "help";
  let args = commandFirst(bindPasswords(given, isCommand), valued);
  if (args.every((arg) => arg.startsWith("-")) && args.some((arg) => arg === "--version" || arg === "-V")) {
    return (await import("./version.js")).printVersion(args.includes("--verbose"));
  }
  const only = namesOf(args[0]);
  let help = "";
  const program = await createProgram(only, (text) => {
    help += text;
  });
  if (only && program.commands[0].commands.length > 0) args = [args[0], ...commandFirst(args.slice(1), valued)];
  try {
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return writeText(help);
    if (error.code === "commander.help") throw new CommandError("give one of the commands above");
    throw usageError(error, only ? `${program.commands[0].name()} ` : "");
  }
}
