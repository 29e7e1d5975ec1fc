import type { Secret } from "../worker/opening.js";
import type { Parent } from "../worker/session.js";
import { filePicker, fill, form, h, problem } from "./dom.js";
import { icon } from "./icons.js";
import { secretForm } from "./secret-form.js";
import { explain, visible } from "./text.js";

/** The ways to help a thin archive to its parents. */
export interface ParentActions {
  /** Tells whether they are parents. */
  add(locations: File[] | string[]): Promise<boolean>;
  unlock(secret: Secret): Promise<void>;
}

const mostListed = 100;

export function isMissing({ state }: Parent): boolean {
  return typeof state === "object";
}

function drawParent({ name, id, state }: Parent): HTMLElement {
  const told = typeof state === "object" ? explain(state) : state === "found" ? "Found" : "Opened when it is needed";
  return h(
    "li",
    { class: typeof state === "object" ? "bad" : state === "found" ? "good" : "" },
    icon(typeof state === "object" ? "warning" : "file"),
    h("div", {}, h("strong", {}, visible(name) || id), h("p", { class: "muted" }, told)),
  );
}

function remedies({ add, unlock }: ParentActions): HTMLElement[] {
  const url = h("input", {
    required: true,
    inputmode: "url",
    placeholder: "https://…",
    "aria-label": "URL of a parent",
  });
  const alert = problem();
  const offer = (locations: File[] | string[]): Promise<void> =>
    add(locations).then(
      (taken) => fill(alert, !taken && "That is a different archive, not a parent of this one."),
      (error) => fill(alert, explain(error)),
    );
  return [
    filePicker({ multiple: true, class: "primary" }, offer, "Choose the parents"),
    form({ class: "field" }, () => offer([url.value.trim()]), url, h("button", {}, "Add")),
    alert,
    h("details", {}, h("summary", {}, "A parent has another key"), secretForm(["password", "key", "identity"], unlock)),
  ];
}

export function parentsCard(parents: Parent[], actions: ParentActions): HTMLElement {
  return h(
    "section",
    { class: "card stack" },
    h("h2", {}, "Parents"),
    h("p", { class: "muted" }, "This is a thin archive. It takes some of its content from these."),
    h(
      "ul",
      { class: "items" },
      ...parents.slice(0, mostListed).map(drawParent),
      parents.length > mostListed && h("li", { class: "muted" }, `And ${parents.length - mostListed} more.`),
    ),
    ...(parents.every(({ state }) => state === "found") ? [] : remedies(actions)),
  );
}
