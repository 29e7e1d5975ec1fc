import { type Flag, flatten, leadingValued, type Outline, steps } from "./outline.js";

function quote(text: string): string {
  return `'${text.replace(/['\\]/g, "\\$&")}'`;
}

function rule({ names, summary, value }: Flag): string {
  const actions = { file: " -r -F", directory: " -x -a '(__fish_complete_directories)'", text: " -x" };
  const action = !value ? "" : typeof value === "string" ? actions[value] : ` -x -a ${quote(value.join(" "))}`;
  const spelling = names.map((name) => (name.startsWith("--") ? `-l ${name.slice(2)}` : `-s ${name.slice(1)}`));
  return `${spelling.join(" ")}${action} -d ${quote(summary)}`;
}

export function fishCompletion(program: Outline): string {
  const rules = flatten(program).flatMap(({ id, flags, commands, choices }) =>
    [
      ...commands.map(({ names, summary }) => `-f -a ${names[0]} -d ${quote(summary)}`),
      ...(choices ? [`-f -a ${quote(choices.join(" "))}`] : []),
      ...flags.map(rule),
    ].map((text) => `complete -c tuckbox -n '__tuckbox_at ${id}' ${text}`),
  );
  return `function __tuckbox_at
    set -l at ${program.id}
    set -l previous ''
    for word in (commandline -opc)[2..]
        if not contains -- $previous ${leadingValued(program).join(" ")}
            switch $at:$word
${steps(program)
  .map(({ patterns, id }) => `                case ${patterns.join(" ")}\n                    set at ${id}`)
  .join("\n")}
            end
        end
        set previous $word
    end
    test $at = $argv[1]
end
complete -c tuckbox -e
${rules.join("\n")}
`;
}
