import { parentOf } from "@tuckbox/format/internal";
import { baseName, kindOf, mediaType } from "../file-kinds.js";
import type { Row } from "../worker/outline.js";
import type { Context } from "./context.js";
import { fill, h, problem } from "./dom.js";
import { icon } from "./icons.js";
import { counted, explain, showSize, visible } from "./text.js";
import { VirtualList } from "./virtual-list.js";

function drawRow({ path, type, size, level, open, loading }: Row, found: boolean): HTMLElement {
  const expands = type === "directory" && !found;
  const row = h(
    "div",
    { class: "row", role: "treeitem", title: visible(path), "aria-level": level },
    !found && h("span", { class: "twist" }, expands && (loading ? h("span", { class: "spinner" }) : icon("next"))),
    icon(type === "file" ? kindOf(mediaType(path)) : type),
    h("span", { class: "name" }, visible(baseName(path))),
    h("span", { class: "where" }, found && visible(parentOf(path))),
    type === "file" && h("span", { class: "size" }, showSize(size)),
  );
  if (expands) row.ariaExpanded = String(open ?? false);
  row.style.setProperty("--level", String(Math.min(level - 1, 12)));
  return row;
}

/** The search box, and under it the tree or the matches. The rows live in the worker; this holds a screenful. */
export class Tree {
  readonly element: HTMLElement;
  readonly search = h("input", { type: "search", placeholder: "Search paths", "aria-label": "Search paths" });
  readonly #context: Context;
  readonly #choose: (path: string) => void;
  readonly #list: VirtualList;
  readonly #status = h("p", { class: "status", role: "status" });
  readonly #alert = problem();
  #drawn = new Map<string, { element: HTMLElement; row: Row; index: number }>();
  #query = "";
  #count = 0;
  #active = 0;
  #activePath: string | undefined;
  #selected: string | undefined;
  #indexed = "";
  #stale = false;
  #drawing: Promise<void> | undefined;
  /** Keys act one after the other, each on what the last left. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(context: Context, choose: (path: string) => void) {
    const { client, signal } = context;
    this.#context = context;
    this.#choose = choose;
    const rows = h("div", { class: "tree", role: "tree", tabindex: 0, "data-focus": true, "aria-label": "Entries" });
    this.#list = new VirtualList(rows, () => this.#draw(), signal);
    const box = h("label", { class: "search" }, icon("search"), this.search, h("kbd", { "aria-hidden": "true" }, "/"));
    this.element = h("nav", { class: "files", "aria-label": "Files" }, box, this.#alert, rows, this.#status);

    rows.onkeydown = (event): void => this.#press(event);
    rows.onclick = ({ target }): void => {
      const hit = [...this.#drawn.values()].find(({ element }) => element.contains(target as Node));
      if (hit) this.#inTurn(() => this.#moveTo(hit.index).then(() => this.#activate(hit.row)));
    };
    this.search.oninput = (): void => this.#setQuery(this.search.value);
    this.search.onkeydown = (event): void => {
      if (event.key !== "ArrowDown" && event.key !== "Enter") return;
      event.preventDefault();
      this.focus();
    };
    client.on(
      "outline",
      ({ failure }) => {
        if (failure) fill(this.#alert, explain(failure));
        this.#inTurn(() => this.#followActive());
      },
      signal,
    );
    client.on(
      "catalog",
      ({ read, total }) => {
        this.#indexed = ` in the first ${Math.floor((100 * read) / total)}%`;
        if (this.#query && !this.#alert.textContent) this.#draw();
      },
      signal,
    );
    this.#draw();
  }

  focus(): void {
    this.#list.element.focus();
  }

  find(query: string): void {
    this.search.value = query;
    this.#setQuery(query);
  }

  /** Shows the tree, opened down to `path`. */
  reveal(path: string, selected: boolean): void {
    this.find("");
    if (selected) this.#selected = path;
    this.#inTurn(async () => {
      const index = await this.#context.client.call("reveal", path);
      await this.#draw();
      if (index >= 0 && this.#query === "") await this.#moveTo(index);
    });
  }

  #inTurn(step: () => Promise<unknown>): void {
    this.#turn = this.#turn.then(step).catch((error) => fill(this.#alert, explain(error)));
  }

  #setQuery(query: string): void {
    [this.#query, this.#active, this.#activePath] = [query.trim(), 0, undefined];
    this.#list.element.scrollTop = 0;
    fill(this.#alert);
    this.#draw();
  }

  /** Rows may have arrived above the active one. */
  async #followActive(): Promise<void> {
    if (this.#query !== "") return;
    if (this.#activePath) this.#active = Math.max(0, await this.#context.client.call("indexOf", this.#activePath));
    await this.#draw();
  }

  /** Brings the rows up to date, with one request at a time however often it is called. */
  #draw(): Promise<void> {
    this.#stale = true;
    this.#drawing ??= (async () => {
      try {
        do await this.#drawOnce();
        while (this.#stale && !this.#context.signal.aborted);
      } catch (error) {
        fill(this.#alert, explain(error));
      }
      this.#drawing = undefined;
    })();
    return this.#drawing;
  }

  async #drawOnce(): Promise<void> {
    this.#stale = false;
    const [query, [start, end]] = [this.#query, this.#list.wanted];
    const { count, rows, loading, behind } = await this.#context.client.call("rows", query, start, end);
    if (query !== this.#query) return;
    this.#stale ||= behind ?? false;
    this.#count = count;
    const before = this.#drawn;
    this.#drawn = new Map();
    this.#list.element.removeAttribute("aria-activedescendant");
    const elements = rows.map((row, offset) => {
      const index = start + offset;
      const key = `${query !== ""} ${row.type} ${row.open} ${row.loading} ${row.path}`;
      const element = before.get(key)?.element ?? drawRow(row, query !== "");
      Object.assign(element, { id: `row-${index}`, ariaSelected: String(row.path === this.#selected) });
      element.classList.toggle("active", index === this.#active);
      if (index === this.#active) this.#list.element.setAttribute("aria-activedescendant", element.id);
      this.#drawn.set(key, { element, row, index });
      return element;
    });
    this.#list.show(count, start, elements);
    const entries = counted(this.#context.summary.commit.entries, "entry", "entries");
    const matches = `${counted(count, "match", "matches")}${loading ? `${behind ? "" : this.#indexed}…` : ""}`;
    const status = query ? matches : loading ? `Reading ${entries}…` : entries;
    if (this.#status.textContent !== status) fill(this.#status, status);
  }

  get #activeRow(): Row | undefined {
    return [...this.#drawn.values()].find(({ index }) => index === this.#active)?.row;
  }

  async #moveTo(index: number): Promise<void> {
    this.#active = Math.max(0, Math.min(this.#count - 1, index));
    this.#list.scrollTo(this.#active);
    await this.#draw();
    this.#activePath = this.#activeRow?.path;
  }

  async #activate(row: Row): Promise<void> {
    if (row.type !== "directory") {
      this.#selected = row.path;
      this.#choose(row.path);
    } else if (this.#query) this.reveal(row.path, false);
    else await this.#context.client.call("setOpen", row.path, !row.open);
    await this.#draw();
  }

  async #sideways(inwards: boolean, row: Row): Promise<void> {
    if (this.#query) return;
    if (row.type === "directory" && inwards !== (row.open ?? false)) return this.#activate(row);
    if (inwards) return row.open ? this.#moveTo(this.#active + 1) : undefined;
    if (row.level > 1) await this.#moveTo(await this.#context.client.call("indexOf", parentOf(row.path)));
  }

  #press(event: KeyboardEvent): void {
    const onRow = (act: (row: Row) => Promise<void>) => async (): Promise<void> => {
      await this.#moveTo(this.#active);
      const row = this.#activeRow;
      if (row) await act(row);
    };
    const steps: Record<string, () => Promise<void>> = {
      ArrowDown: () => this.#moveTo(this.#active + 1),
      ArrowUp: () => this.#moveTo(this.#active - 1),
      PageDown: () => this.#moveTo(this.#active + this.#list.rowsInSight),
      PageUp: () => this.#moveTo(this.#active - this.#list.rowsInSight),
      Home: () => this.#moveTo(0),
      End: () => this.#moveTo(this.#count),
      ArrowRight: onRow((row) => this.#sideways(true, row)),
      ArrowLeft: onRow((row) => this.#sideways(false, row)),
      Enter: onRow((row) => this.#activate(row)),
      " ": onRow((row) => this.#activate(row)),
    };
    if (!steps[event.key] || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    this.#inTurn(steps[event.key]);
  }
}
