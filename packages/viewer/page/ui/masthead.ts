import type { Context } from "./context.js";
import { button, h } from "./dom.js";
import { icon, logoUrl } from "./icons.js";
import { badge, verdictOn } from "./signatures.js";
import { showSize, visible } from "./text.js";

export interface MastheadActions {
  step(by: number): void;
  showDetails(): void;
  close(): void;
}

/** The bar at the top: which archive and commit this is, and how far it can be trusted. */
export function masthead({ summary, trusted }: Context, { step, showDetails, close }: MastheadActions): HTMLElement {
  const { name, header, commit, commits } = summary;
  const encrypted = header.cipher !== "none";
  const encryption = encrypted ? "Encrypted" : "Not encrypted";
  const verdict = verdictOn(commit.signers, trusted);
  const stepper = (by: number, label: string, possible: boolean): HTMLElement =>
    button(
      {
        id: `step${by}`,
        class: "quiet",
        title: `${label} (${by < 0 ? "[" : "]"})`,
        "aria-label": label,
        "aria-disabled": String(!possible),
        onclick: () => step(by),
      },
      icon(by < 0 ? "back" : "next"),
    );
  return h(
    "header",
    { class: "masthead" },
    h("img", { src: logoUrl, alt: "Tuckbox" }),
    h("div", { class: "title" }, h("h1", {}, visible(name)), h("span", { class: "muted" }, showSize(header.size))),
    h(
      "div",
      { class: "state" },
      h(
        "span",
        { class: "chip", title: encryption },
        icon(encrypted ? "locked" : "unlocked"),
        h("span", { class: "wide" }, encryption),
      ),
      button({ id: "verdict", class: "bare", title: verdict.detail, onclick: showDetails }, badge(verdict)),
      commits > 1 &&
        h(
          "div",
          { class: `stepper${commit.number < commits ? " past" : ""}` },
          stepper(-1, "Earlier commit", commit.number > 1),
          h("span", { role: "status" }, h("span", { class: "wide" }, "Commit "), `${commit.number} of ${commits}`),
          stepper(1, "Later commit", commit.number < commits),
        ),
    ),
    button(
      { class: "quiet", title: "Close the archive", "aria-label": "Close the archive", onclick: close },
      icon("close"),
    ),
  );
}
