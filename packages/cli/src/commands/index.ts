import type { Command } from "commander";

/** A command's module gives it a description, arguments, flags and an action. It is loaded only if it is needed. */
export type CommandLoader = () => Promise<{ define(command: Command): void }>;

/** Each command's name and aliases, in the order of the help. */
export const commands: Record<string, CommandLoader> = {
  "pack create c": () => import("./pack.js"),
  "unpack extract x": () => import("./unpack.js"),
  "list ls": () => import("./list.js"),
  "cat read": () => import("./cat.js"),
  "inspect info": () => import("./inspect.js"),
  "verify v": () => import("./verify.js"),
  add: () => import("./add.js"),
  remove: () => import("./remove.js"),
  log: () => import("./log.js"),
  diff: () => import("./diff.js"),
  vacuum: () => import("./vacuum.js"),
  merge: () => import("./merge.js"),
  keygen: () => import("./keygen.js"),
  keys: () => import("./keys.js"),
  sign: () => import("./sign.js"),
  repair: () => import("./repair.js"),
  import: () => import("./import.js"),
  export: () => import("./export.js"),
  backup: () => import("./backup.js"),
  restore: () => import("./restore.js"),
  prune: () => import("./prune.js"),
  serve: () => import("./serve.js"),
  completions: () => import("./completions.js"),
};
