import { h } from "./dom.js";

/** Browsers cap an element's height, Firefox near 17 million pixels. A longer list scrolls faster instead. */
const tallest = 8_000_000;
const spareRows = 16;

/** Scrolls through any number of rows of one height, of which only those in sight exist. */
export class VirtualList {
  readonly element: HTMLElement;
  readonly rowHeight: number = matchMedia("(pointer: coarse)").matches ? 40 : 30;
  readonly #layer = h("div", { class: "layer", role: "none" });
  readonly #spacer = h("div", { class: "spacer", role: "none" }, this.#layer);
  #count = 0;
  #start = 0;

  /** `moved` is called when other rows may be in sight. */
  constructor(element: HTMLElement, moved: () => void, signal: AbortSignal) {
    this.element = element;
    element.append(this.#spacer);
    element.style.setProperty("--row", `${this.rowHeight}px`);
    element.addEventListener("scroll", () => {
      this.#place();
      moved();
    });
    const observer = new ResizeObserver(moved);
    observer.observe(element);
    signal.addEventListener("abort", () => observer.disconnect());
  }

  get rowsInSight(): number {
    return Math.max(1, Math.floor(this.element.clientHeight / this.rowHeight));
  }

  /** The rows that should exist. */
  get wanted(): [start: number, end: number] {
    const first = Math.floor(this.#top / this.rowHeight);
    return [Math.max(0, first - spareRows), first + this.rowsInSight + spareRows];
  }

  get #scale(): number {
    const [height, { clientHeight }] = [this.#count * this.rowHeight, this.element];
    return height > tallest ? (height - clientHeight) / (tallest - clientHeight) : 1;
  }

  get #top(): number {
    return this.element.scrollTop * this.#scale;
  }

  #place(): void {
    this.#layer.style.top = `${Math.round(this.element.scrollTop - this.#top + this.#start * this.rowHeight)}px`;
  }

  /** Shows `rows`, from `start` on, out of `count`. Rows that stay are not touched, so that a click on one lands. */
  show(count: number, start: number, rows: HTMLElement[]): void {
    const [top, scale] = [this.#top, this.#scale];
    [this.#count, this.#start] = [count, start];
    this.#spacer.style.height = `${Math.min(count * this.rowHeight, tallest)}px`;
    if (this.#scale !== scale) this.element.scrollTop = top / this.#scale;
    const kept = new Set<Element>(rows);
    for (const row of [...this.#layer.children]) if (!kept.has(row)) row.remove();
    let next = this.#layer.firstElementChild;
    for (const row of rows) {
      if (row === next) next = row.nextElementSibling;
      else this.#layer.insertBefore(row, next);
    }
    this.#place();
  }

  scrollTo(index: number): void {
    const { element, rowHeight } = this;
    const [highest, lowest] = [index * rowHeight, (index + 1) * rowHeight - element.clientHeight];
    if (this.#top > highest) element.scrollTop = Math.floor(highest / this.#scale);
    else if (this.#top < lowest) element.scrollTop = Math.ceil(lowest / this.#scale);
  }
}
