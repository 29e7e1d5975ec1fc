import { button, h } from "./dom.js";

export type TabName = "files" | "preview" | "space" | "history" | "details";

const titles: Record<TabName, string> = {
  files: "Files",
  preview: "Preview",
  space: "Space",
  history: "History",
  details: "Details",
};

/** The tab strip. "Files" shows only on a narrow screen, since a wide one always has the tree. */
export class Tabs {
  readonly element = h("div", { class: "tabs", role: "tablist", "aria-label": "Views" });

  constructor(chosen: (name: TabName) => void) {
    for (const [name, title] of Object.entries(titles)) {
      const onclick = (): void => chosen(name as TabName);
      this.element.append(button({ id: `tab-${name}`, role: "tab", onclick }, title));
    }
    this.element.onkeydown = (event): void => {
      const shown = [...this.element.querySelectorAll("button")].filter((tab) => tab.offsetParent);
      const at = shown.indexOf(event.target as HTMLButtonElement);
      const to = { ArrowRight: (at + 1) % shown.length, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
      if (to === undefined) return;
      event.preventDefault();
      shown.at(to)?.focus();
      shown.at(to)?.click();
    };
  }

  mark(name: TabName): void {
    for (const tab of this.element.querySelectorAll("button")) {
      const selected = tab.id === `tab-${name}`;
      Object.assign(tab, { ariaSelected: String(selected), tabIndex: selected ? 0 : -1 });
    }
  }
}
