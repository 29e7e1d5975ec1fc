import type { Context } from "./context.js";
import { filePicker, fill, form, h, problem } from "./dom.js";
import { type IconName, icon } from "./icons.js";
import { smallFile } from "./secret-form.js";
import { explain } from "./text.js";

export interface Verdict {
  tone: "plain" | "good" | "caution" | "bad";
  icon: IconName;
  label: string;
  detail: string;
}

/** Anyone can make a key and sign with it. So a signature is good news only if the user has named its key. */
export function verdictOn(signers: string[], trusted: ReadonlySet<string>): Verdict {
  if (signers.some((key) => trusted.has(key))) {
    const detail = "The key that you gave has signed this commit, and with it every file in it.";
    return { tone: "good", icon: "trusted", label: "Signed by your key", detail };
  }
  if (trusted.size > 0) {
    const detail = "No key that you gave has signed this commit. Do not take it to be from that signer.";
    return { tone: "bad", icon: "warning", label: "Not signed by your key", detail };
  }
  if (signers.length > 0) {
    const detail =
      "The signature is valid, but anyone can make a key. Compare it with one that you got from the signer.";
    return { tone: "caution", icon: "signed", label: "Unconfirmed signer", detail };
  }
  return { tone: "plain", icon: "signed", label: "Not signed", detail: "This commit has no valid signature." };
}

export function badge({ tone, icon: name, label }: Verdict): HTMLElement {
  return h("span", { class: `chip ${tone}` }, icon(name), h("span", {}, label));
}

/** Who signed the commit, and a form for the key that should have. */
export function signatures({ client, summary, trusted }: Context, trust: (key: string) => void): HTMLElement {
  const { signers } = summary.commit;
  const verdict = verdictOn(signers, trusted);
  const input = h("input", {
    id: "signer",
    required: true,
    spellcheck: "false",
    placeholder: "Public key, PEM or hex",
    "aria-label": "Public key that you trust",
  });
  const alert = problem();
  const compare = async (key: string | Promise<Uint8Array>): Promise<void> => {
    try {
      trust(await client.call("publicKey", await key));
    } catch (error) {
      fill(alert, explain(error));
    }
  };
  const keys = signers.map((key) =>
    h(
      "li",
      { class: trusted.has(key) ? "good" : "" },
      icon(trusted.has(key) ? "trusted" : "signed"),
      h("code", { class: "key" }, ...(key.match(/.{8}/g) ?? []).map((group) => h("span", {}, group))),
    ),
  );
  return h(
    "section",
    { class: "card stack" },
    h("div", { class: "heading" }, h("h2", {}, "Signatures"), badge(verdict)),
    h("p", { class: "muted" }, verdict.detail),
    keys.length > 0 && h("ul", { class: "items" }, ...keys),
    form({ class: "field" }, () => compare(input.value), input, h("button", {}, "Compare")),
    alert,
    filePicker({ class: "link" }, ([file]) => compare(smallFile(file)), "Use a public key file"),
  );
}
