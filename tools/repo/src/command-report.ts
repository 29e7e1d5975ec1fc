import { rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { root } from "./workspace.js";

/** What the report takes from commander's class of this name. */
interface Command {
  name(): string;
  aliases(): string[];
  commands: Command[];
  registeredArguments: { name(): string; required: boolean; variadic: boolean; argChoices?: string[] }[];
  options: { flags: string; mandatory: boolean; argChoices?: string[]; defaultValue?: unknown; envVar?: string }[];
}

function describe(command: Command, parent: string): string[] {
  const path = `${parent}${command.name()}`;
  const operands = command.registeredArguments.map((operand) => {
    const text = (operand.argChoices?.join("|") ?? operand.name()) + (operand.variadic ? "..." : "");
    return operand.required ? `<${text}>` : `[${text}]`;
  });
  const flags = command.options.map(({ flags, mandatory, argChoices, defaultValue, envVar }) =>
    [
      `  ${flags}`,
      mandatory && "required",
      argChoices && `one of ${argChoices.join(", ")}`,
      defaultValue !== undefined && `default ${JSON.stringify(defaultValue)}`,
      envVar && `or $${envVar}`,
    ]
      .filter(Boolean)
      .join("; "),
  );
  const aliases = command.aliases().map((alias) => `  alias ${alias}`);
  return [
    [[path, ...operands].join(" "), ...aliases, ...flags.sort()].join("\n"),
    ...command.commands.flatMap((child) => describe(child, `${path} `)),
  ];
}

/** Every command, alias, argument and flag, also those that the help leaves out. */
export async function commandReport(): Promise<string> {
  // The command's own bundle gives nothing but `main`. This one lies where it finds the same packages.
  const outfile = join(root, "packages/cli/node_modules/.cache", `program-${process.pid}.mjs`);
  const entryPoints = [join(root, "packages/cli/src/program.ts")];
  await build({
    entryPoints,
    outfile,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    target: "node20",
  });
  try {
    const { createProgram }: { createProgram(): Promise<Command> } = await import(pathToFileURL(outfile).href);
    return `# tuckbox\n\n\`\`\`text\n${describe(await createProgram(), "").join("\n\n")}\n\`\`\`\n`;
  } finally {
    rmSync(outfile);
  }
}
