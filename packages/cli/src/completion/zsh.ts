import { type Flag, flatten, type Outline, quote } from "./outline.js";

function specs({ names, summary, value }: Flag): string[] {
  const actions = { file: "_files", directory: "_files -/", text: " " };
  const action = value && (typeof value === "string" ? actions[value] : `(${value.join(" ")})`);
  return names.map((name) => {
    const joiner = !value ? "" : name.startsWith("--") ? "=" : "+";
    return quote(
      `${value ? "*" : ""}${name}${joiner}[${summary.replace(/[\\[\]:]/g, "\\$&")}]${value ? `:value:${action}` : ""}`,
    );
  });
}

function completer({ id, flags, commands, choices }: Outline): string {
  const call = (...rest: string[]): string =>
    `_arguments -s -S ${[...flags.flatMap(specs), ...rest].join(" \\\n    ")}`;
  if (commands.length === 0)
    return `_${id}() {\n  ${call(choices ? `'1:value:(${choices.join(" ")})'` : "'*:file:_files'")}\n}\n`;
  return `_${id}() {
  local context state state_descr line
  local -A opt_args
  local -a subcommands=(
${commands.map(({ names, summary }) => `    ${quote(`${names[0]}:${summary}`)}`).join("\n")}
  )
  ${call("'1: :->command'", "'*:: :->rest'")} && return
  case $state:$words[1] in
    command:*) _describe command subcommands ;;
${commands.map(({ names, id }) => `    ${names.map((name) => `rest:${name}`).join("|")}) _${id} ;;`).join("\n")}
  esac
}
`;
}

/** It works both as a file in `fpath` and when it is sourced. */
export function zshCompletion(program: Outline): string {
  return `#compdef tuckbox
${flatten(program).map(completer).join("")}if [[ $funcstack[1] == _tuckbox ]]; then _tuckbox "$@"; else compdef _tuckbox tuckbox; fi
`;
}
