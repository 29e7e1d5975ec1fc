import type { Command, Option } from "commander";

/** What a shell needs to know of a command. */
export interface Outline {
  /** The names from the program down, joined by `_`. */
  id: string;
  /** Its name and then its aliases. */
  names: string[];
  summary: string;
  flags: Flag[];
  commands: Outline[];
  /** The words that its first argument may be, if they are fixed. */
  choices?: readonly string[];
}

export interface Flag {
  /** With their dashes. */
  names: string[];
  summary: string;
  /** What the next word is, if it is the flag's value. */
  value?: "file" | "directory" | "text" | readonly string[];
}

function valueKind({ argChoices, required, flags }: Option): Flag["value"] {
  if (!required) return undefined;
  if (argChoices) return argChoices;
  if (/<dir(ectory)?>/.test(flags)) return "directory";
  return /<(path|file|archive)>/.test(flags) ? "file" : "text";
}

/** `extra` are flags that the command accepts without listing them. */
export function outline(command: Command, extra: Option[] = [], parent?: string): Outline {
  const help = command.createHelp();
  const id = parent ? `${parent}_${command.name().replace(/\W/g, "_")}` : command.name();
  return {
    id,
    names: [command.name(), ...command.aliases()],
    summary: help.subcommandDescription(command),
    flags: [...help.visibleOptions(command), ...extra].map((option) => ({
      names: [option.short, option.long].filter((name) => name !== undefined),
      summary: option.description,
      value: valueKind(option),
    })),
    commands: help.visibleCommands(command).map((child) => outline(child, [], id)),
    choices: command.registeredArguments[0]?.argChoices,
  };
}

export function flatten(command: Outline): Outline[] {
  return [command, ...command.commands.flatMap(flatten)];
}

/** For bash and zsh. */
export function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** Each step from a command to one below it, as the `ID:WORD` patterns that lead there. */
export function steps(program: Outline): { patterns: string[]; id: string }[] {
  return flatten(program).flatMap(({ id, commands }) =>
    commands.map((child) => ({ patterns: child.names.map((name) => `${id}:${name}`), id: child.id })),
  );
}

/** The flags that take a value and may come before a command. */
export function leadingValued(program: Outline): string[] {
  return program.flags.filter(({ value }) => value).flatMap(({ names }) => names);
}
