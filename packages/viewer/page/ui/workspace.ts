import type { Client } from "../client.js";
import type { Parent, Summary } from "../worker/session.js";
import type { Context } from "./context.js";
import { archiveCard, integrityCard } from "./details.js";
import { button, type Child, fill, h, problem } from "./dom.js";
import { showHistory } from "./history.js";
import { icon } from "./icons.js";
import { masthead } from "./masthead.js";
import { isMissing, type ParentActions, parentsCard } from "./parents.js";
import { showPreview } from "./preview.js";
import { signatures } from "./signatures.js";
import { showSpace } from "./space.js";
import { type TabName, Tabs } from "./tabs.js";
import { counted, explain, visible } from "./text.js";
import { Tree } from "./tree.js";

const narrow = matchMedia("(max-width: 760px)");

function banner(...content: Child[]): HTMLElement {
  return h("div", { class: "banner", role: "alert" }, icon("warning"), h("p", {}, ...content));
}

/** An open archive: the masthead, the tree, and a panel for each tab. A panel is made when it is first shown. */
export class Workspace {
  readonly element = h("div", { class: "workspace" });
  readonly #client: Client;
  readonly #close: () => void;
  readonly #trusted = new Set<string>();
  readonly #tabs = new Tabs((name) => this.#showTab(name));
  readonly #top = h("div");
  readonly #banners = h("div");
  readonly #main = h("main", { class: "panels" });
  readonly #panels = new Map<TabName, HTMLElement>();
  #context!: Context;
  #tree!: Tree;
  #parents!: Promise<Parent[]>;
  #tab: TabName = narrow.matches ? "files" : "space";
  #selected: string | undefined;
  #leaving = new AbortController();
  #previewing = new AbortController();
  #turn = Promise.resolve();

  constructor(client: Client, summary: Summary, close: () => void) {
    this.#client = client;
    this.#close = close;
    const { closed: signal } = client;
    addEventListener("keydown", (event) => this.#press(event), { signal });
    narrow.addEventListener("change", () => this.#tab === "files" && this.#showTab("space"), { signal });
    this.#build(summary);
  }

  dispose(): void {
    this.#leaving.abort();
    this.#previewing.abort();
  }

  /** Takes these if they are parents of the archive, and tells whether it did. */
  async addParents(locations: File[] | string[]): Promise<boolean> {
    const taken = await this.#client.call("addParents", locations);
    if (taken) await this.#showCommit((current) => current);
    return taken;
  }

  async #build(summary: Summary): Promise<void> {
    this.dispose();
    this.#leaving = new AbortController();
    const { signal } = this.#leaving;
    const query = this.#tree?.search.value;
    this.#context = {
      client: this.#client,
      summary,
      signal,
      trusted: this.#trusted,
      reveal: (path) => this.#reveal(path),
      showCommit: (number) => this.#showCommit(() => number),
    };
    document.title = `${visible(summary.name)} – Tuckbox`;
    this.#tree = new Tree(this.#context, (path) => this.#preview(path));
    if (query) this.#tree.find(query);
    else if (this.#selected) this.#tree.reveal(this.#selected, true);
    this.#parents = this.#client.call("parents");
    this.#drawMasthead();
    this.#drawBanners();
    this.#panels.clear();
    fill(this.#main);
    fill(this.element, this.#top, this.#banners, this.#tabs.element, this.#tree.element, this.#main);
    await this.#showTab(this.#tab);
  }

  #drawMasthead(): void {
    const step = (by: number): unknown => this.#step(by);
    fill(this.#top, masthead(this.#context, { step, showDetails: () => this.#showTab("details"), close: this.#close }));
  }

  async #drawBanners(): Promise<void> {
    const { summary, signal } = this.#context;
    const tail = `${counted(summary.tailLength, "byte")} after the last whole commit`;
    const meaning = "A write was broken off or is under way, or the file was cut short and newer commits are missing.";
    fill(this.#banners, summary.tailLength > 0 && banner(h("strong", {}, `This archive has ${tail}. `), meaning));
    const missing = (await this.#parents.catch(() => [])).filter(isMissing);
    if (missing.length === 0 || signal.aborted) return;
    const names = missing.map(({ name, id }) => visible(name) || id).join(", ");
    this.#banners.append(
      banner(
        h("strong", {}, `This thin archive needs ${names}. `),
        "Until it is found and unlocked, some files cannot be read. Drop it here, or ",
        button({ class: "link", onclick: () => this.#showTab("details") }, "see what else can be done"),
      ),
    );
  }

  #step(by: number): Promise<void> {
    const { commits } = this.#context.summary;
    return this.#showCommit((current) => (current + by >= 1 && current + by <= commits ? current + by : undefined));
  }

  /** Changes of commit take turns, so `pick` is told the number that the one before it left. */
  #showCommit(pick: (current: number) => number | undefined): Promise<void> {
    this.#turn = this.#turn.then(async () => {
      const number = pick(this.#context.summary.commit.number);
      if (number === undefined) return;
      const focused = document.activeElement?.id ?? "";
      try {
        await this.#build(await this.#client.call("show", number));
        if (document.activeElement !== document.body) return;
        const again = document.getElementById(focused);
        if (again) again.focus();
        else this.#tree.focus();
      } catch (error) {
        this.#banners.append(banner(h("strong", {}, `Commit ${number} cannot be shown. `), explain(error)));
      }
    });
    return this.#turn;
  }

  async #showTab(name: TabName): Promise<void> {
    this.#tab = name;
    this.#tabs.mark(name);
    this.element.dataset.tab = name;
    for (const [other, panel] of this.#panels) panel.hidden = other !== name;
    if (name === "files" || this.#panels.has(name)) return;
    const panel = h("div", { class: `panel ${name}`, role: "tabpanel", "aria-labelledby": `tab-${name}` });
    this.#panels.set(name, panel);
    this.#main.append(panel);
    if (name === "space") showSpace(this.#context, panel);
    else if (name === "history") await showHistory(this.#context, panel);
    else if (name === "details") this.#showDetails(panel);
    else if (this.#selected === undefined)
      fill(panel, h("div", { class: "empty" }, icon("file"), "Choose a file to see it here."));
    else {
      this.#previewing = new AbortController();
      showPreview(this.#context, panel, this.#selected, this.#previewing.signal);
    }
  }

  #dropPanel(name: TabName): void {
    this.#panels.get(name)?.remove();
    this.#panels.delete(name);
  }

  #showDetails(panel: HTMLElement): void {
    const context = this.#context;
    const trust = (key: string): void => {
      this.#trusted.add(key);
      this.#drawMasthead();
      this.#dropPanel("history");
      fill(signed, signatures(context, trust));
      document.getElementById("signer")?.focus();
    };
    const actions: ParentActions = {
      add: (locations) => this.addParents(locations),
      unlock: (secret) => this.#client.call("unlock", secret).then(() => this.#showCommit((current) => current)),
    };
    const signed = h("div", {}, signatures(context, trust));
    fill(panel, signed, archiveCard(context), integrityCard(context));
    this.#parents.then(
      (parents) => parents.length > 0 && panel.prepend(parentsCard(parents, actions)),
      (error) => panel.prepend(problem(explain(error))),
    );
  }

  #preview(path: string): void {
    this.#selected = path;
    this.#previewing.abort();
    this.#dropPanel("preview");
    this.#showTab("preview");
    if (narrow.matches) document.getElementById("tab-preview")?.focus();
  }

  async #reveal(path: string): Promise<void> {
    const entry = await this.#client.call("find", path).catch(() => undefined);
    const previewable = entry?.type !== "directory";
    this.#tree.reveal(path, previewable);
    if (previewable) this.#preview(path);
    else if (narrow.matches) this.#showTab("files");
    this.#tree.focus();
  }

  #press(event: KeyboardEvent): void {
    if (event.target instanceof HTMLInputElement || event.metaKey || (event.ctrlKey && !event.altKey)) return;
    if (event.key === "[" || event.key === "]") this.#step(event.key === "[" ? -1 : 1);
    if (event.key !== "/") return;
    event.preventDefault();
    if (narrow.matches) this.#showTab("files");
    this.#tree.search.focus();
    this.#tree.search.select();
  }
}
