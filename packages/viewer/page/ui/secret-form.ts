import type { Secret } from "../worker/opening.js";
import { choice, filePicker, fill, form, h, problem } from "./dom.js";
import { explain } from "./text.js";

const wording: Record<Secret["kind"], { label: string; hint: string; file: string }> = {
  password: { label: "Password", hint: "Password", file: "Use a password file" },
  key: { label: "Key", hint: "64 hexadecimal digits", file: "Use a key file" },
  identity: { label: "Identity", hint: "AGE-SECRET-KEY-…", file: "Use an identity file" },
};

/** Reads a file that should hold a key, and so cannot be long. */
export async function smallFile(file: File): Promise<Uint8Array> {
  if (file.size > 2 ** 20) throw new Error(`${file.name} is too large to be a key or a password`);
  return new Uint8Array(await file.arrayBuffer());
}

/** Asks for one of `kinds` of secret, typed or in a file, until `unlock` takes it. */
export function secretForm(kinds: Secret["kind"][], unlock: (secret: Secret) => Promise<void>): HTMLElement {
  let [kind] = kinds;
  const input = h("input", { type: "password", "data-focus": true, autocomplete: "off" });
  const submit = h("button", { class: "primary" }, "Unlock");
  const alert = problem();
  const fromFile = h("div");

  async function attempt(value: string | Promise<Uint8Array>): Promise<void> {
    if (submit.disabled) return;
    submit.disabled = true;
    fill(submit, h("span", { class: "spinner" }), "Unlocking");
    fill(alert);
    try {
      // A text box drops the line ends of a pasted identity file, whose comments would then swallow the key.
      const given = await value;
      const pasted = kind === "identity" && typeof given === "string" && given.match(/AGE-SECRET-KEY-[\dA-Z-]+/g);
      await unlock({ kind, value: pasted ? pasted.join("\n") : given });
      input.value = "";
    } catch (error) {
      const wrong = Object(error).code === "ERR_ENCRYPTION";
      fill(alert, wrong ? `That ${kind} does not open this archive. Check it and try again.` : explain(error));
      input.focus();
      input.select();
    }
    submit.disabled = false;
    fill(submit, "Unlock");
  }

  function ask(wanted: Secret["kind"]): void {
    kind = wanted;
    Object.assign(input, { value: "", placeholder: wording[kind].hint, ariaLabel: wording[kind].label });
    fill(alert);
    fill(
      fromFile,
      filePicker({ class: "link" }, ([file]) => attempt(smallFile(file)), wording[kind].file),
    );
    input.focus();
  }

  ask(kind);
  const options = kinds.map((key): [Secret["kind"], string] => [key, wording[key].label]);
  return form(
    { class: "stack" },
    () => attempt(input.value),
    kinds.length > 1 && choice("Unlock with", options, kind, ask),
    h("div", { class: "field" }, input, submit),
    alert,
    fromFile,
  );
}
