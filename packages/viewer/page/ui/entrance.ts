// The screens before an archive is open.
import type { Secret } from "../worker/opening.js";
import type { Locked } from "../worker/session.js";
import { button, type Child, filePicker, form, h, problem, waiting } from "./dom.js";
import { icon, logoUrl } from "./icons.js";
import { secretForm } from "./secret-form.js";
import { visible } from "./text.js";

const kindOfSlot: Record<string, Secret["kind"]> = {
  argon2id: "password",
  pbkdf2: "password",
  key: "key",
  age: "identity",
};

function screen(...card: Child[]): HTMLElement {
  return h(
    "main",
    { class: "entrance" },
    h("h1", {}, h("img", { src: logoUrl, alt: "" }), "Tuckbox"),
    h("p", { class: "tagline" }, "Look inside an archive without unpacking it."),
    h("section", { class: "card stack" }, ...card),
    h("p", { class: "assurance" }, icon("locked"), "Decrypted in this page. Files and keys are never uploaded."),
  );
}

export function startScreen(open: (locations: File[] | string[]) => void, failure?: string, typed = ""): HTMLElement {
  const url = h("input", {
    required: true,
    inputmode: "url",
    autocapitalize: "off",
    spellcheck: "false",
    placeholder: "https://…",
    "aria-label": "URL of an archive",
  });
  // A URL that failed is offered again, unless it may hold credentials.
  url.value = /[@?]/.test(typed) ? "" : typed;
  return screen(
    filePicker(
      { class: "dropzone", multiple: true, "data-focus": true },
      open,
      icon("directory"),
      h("strong", {}, "Drop an archive here, or choose one"),
      h("span", {}, "For a thin archive, bring its parents too"),
    ),
    h("div", { class: "or" }, "or read it from a URL"),
    form({ class: "field" }, () => open([url.value.trim()]), url, h("button", { class: "primary" }, "Open")),
    problem(failure),
  );
}

export function busyScreen(cancel: () => void): HTMLElement {
  return screen(waiting("Opening…", button({ onclick: cancel }, "Cancel")));
}

export function unlockScreen(
  { name, slots }: Locked,
  unlock: (secret: Secret) => Promise<void>,
  cancel: () => void,
): HTMLElement {
  const offered = slots.map(({ type }) => kindOfSlot[type]);
  const kinds = (["password", "key", "identity"] as const).filter((kind) => offered.includes(kind));
  return screen(
    h(
      "div",
      { class: "locked" },
      icon("locked"),
      h("div", {}, h("h2", {}, visible(name)), h("p", { class: "muted" }, "This archive is encrypted.")),
      button({ class: "quiet", "aria-label": "Choose another archive", onclick: cancel }, icon("close")),
    ),
    kinds.length > 0
      ? secretForm(kinds, unlock)
      : problem("Its key slots are of a type that this page does not know. Use a newer release of Tuckbox."),
  );
}
