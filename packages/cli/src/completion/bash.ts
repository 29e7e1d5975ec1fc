import { flatten, leadingValued, type Outline, quote, steps } from "./outline.js";

function offer(words: readonly string[]): string {
  return `COMPREPLY=($(compgen -W ${quote(words.join(" "))} -- "$cur"))`;
}

/** Where it offers nothing, bash completes file names. */
export function bashCompletion(program: Outline): string {
  const commands = flatten(program);
  const values = commands.flatMap(({ id, flags }) =>
    flags.flatMap(({ names, value }) => {
      if (!value) return [];
      const actions = {
        file: "",
        directory: "compopt +o default -o dirnames 2>/dev/null; ",
        text: "compopt +o default 2>/dev/null; ",
      };
      const action = typeof value === "string" ? actions[value] : `${offer(value)}; `;
      return [`    ${names.map((name) => `${id}:${name}`).join("|")}) ${action}return ;;`];
    }),
  );
  const words = commands.flatMap(({ id, flags, commands, choices }) => {
    const fixed = choices ?? commands.map(({ names }) => names[0]);
    return [
      `    ${id}:-*) ${offer(flags.flatMap(({ names }) => names))} ;;`,
      ...(fixed.length > 0 ? [`    ${id}:*) ${offer(fixed)} ;;`] : []),
    ];
  });
  return `_tuckbox() {
  local cur=\${COMP_WORDS[COMP_CWORD]} prev=\${COMP_WORDS[COMP_CWORD-1]} at=${program.id} i
  COMPREPLY=()
  if [[ $cur == = ]]; then cur=; elif [[ $prev == = ]]; then prev=\${COMP_WORDS[COMP_CWORD-2]}; fi
  for ((i = 1; i < COMP_CWORD; i++)); do
    case \${COMP_WORDS[i-1]} in =|${leadingValued(program).join("|")}) continue ;; esac
    case $at:\${COMP_WORDS[i]} in
${steps(program)
  .map(({ patterns, id }) => `      ${patterns.join("|")}) at=${id} ;;`)
  .join("\n")}
    esac
  done
  case $at:$prev in
${values.join("\n")}
  esac
  case $at:$cur in
${words.join("\n")}
  esac
}
complete -o default -F _tuckbox tuckbox
`;
}
