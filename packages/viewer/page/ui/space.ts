import { baseName } from "../file-kinds.js";
import type { Measure, Tile, Totals } from "../worker/space.js";
import type { Context } from "./context.js";
import { button, choice, fill, h, problem, waiting } from "./dom.js";
import { icon } from "./icons.js";
import { counted, explain, showSize, visible } from "./text.js";
import { type Box, divide } from "./treemap.js";

/** From a URL, an index with more entries than this is downloaded only when the user asks. */
const mostUnasked = 20_000;
const hues = [185, 255, 70, 330, 145, 30, 295, 220, 105];
const titleHeight = 24;

const labels: Record<keyof Totals["files"] | keyof Totals["archive"], string> = {
  stored: "Stored",
  compression: "Compressed away",
  duplicates: "Duplicates",
  holes: "Runs of zeros",
  parents: "In parents",
  earlier: "Earlier commits",
  index: "Index and overhead",
  later: "Later commits",
  tail: "Tail",
};

function bar(title: string, parts: Record<string, number>): HTMLElement {
  const total = Object.values(parts).reduce((sum, bytes) => sum + bytes, 0);
  const shown = Object.entries(parts).filter(([, bytes]) => bytes >= 1) as [keyof typeof labels, number][];
  const segments = shown.map(([part, bytes]) => {
    const segment = h("span", { class: `part-${part}` });
    segment.style.flexGrow = String((1000 * bytes) / total);
    return segment;
  });
  const legend = shown.map(([part, bytes]) =>
    h("li", {}, h("span", { class: `part-${part}` }), `${labels[part]} `, h("b", {}, showSize(bytes))),
  );
  return h(
    "section",
    { class: "total", "aria-label": title },
    h("h2", {}, h("b", { class: "sum" }, showSize(total)), ` ${title}`),
    h("div", { class: "bar" }, ...segments),
    h("ul", { class: "legend" }, ...legend),
  );
}

function drawTiles(tiles: Tile[], within: Box, by: Measure, open: (tile: Tile) => void, hue?: number): HTMLElement[] {
  const boxes = divide(
    tiles.map((tile) => tile[by]),
    within,
  );
  return tiles.flatMap((tile, index) => {
    const { x, y, width, height } = boxes[index];
    if (!(width >= 4 && height >= 4)) return [];
    const name = tile.type === "rest" ? counted(tile.files, "more file") : visible(baseName(tile.path));
    const files = tile.type === "directory" ? `${counted(tile.files, "file")}, ` : "";
    const title = `${tile.type === "rest" ? name : visible(tile.path)}: ${files}${showSize(tile.size)}, stored in ${showSize(tile.stored)}`;
    const nests = tile.tiles && width > 70 && height > 64;
    const element = button(
      {
        class: `tile ${tile.type}${nests ? " nests" : ""}${hue === undefined ? "" : " inner"}`,
        title,
        "aria-label": title,
        tabindex: hue === undefined ? undefined : -1,
        onclick: () => open(tile),
      },
      width > 44 && height > 22 && h("span", { class: "name" }, name),
      (nests ? width > 130 : width > 60 && height > 42) && h("span", { class: "size" }, showSize(tile[by])),
    );
    const own = hue ?? hues[index % hues.length];
    Object.assign(element.style, { left: `${x}px`, top: `${y}px`, width: `${width - 2}px`, height: `${height - 2}px` });
    element.style.setProperty("--hue", String(own));
    const inside = { x: x + 4, y: y + titleHeight, width: width - 8, height: height - titleHeight - 4 };
    return [element, ...(nests ? drawTiles(tile.tiles ?? [], inside, by, open, own) : [])];
  });
}

function trail(path: string, go: (path: string) => void): HTMLElement[] {
  const names = path === "" ? [] : path.split("/");
  return ["Everything", ...names].map((name, depth) =>
    button(
      {
        class: "quiet",
        "aria-current": depth === names.length && "location",
        onclick: () => go(names.slice(0, depth).join("/")),
      },
      depth > 0 && icon("next"),
      visible(name),
    ),
  );
}

/** Two bars that account for every byte, and a map of the directories that can be entered. */
export function showSpace({ client, summary, signal, reveal }: Context, panel: HTMLElement): void {
  let by: Measure = "stored";
  let shown: Tile | undefined;
  let latest = 0;
  const totals = h("div", { class: "totals" });
  const crumbs = h("nav", { class: "crumbs", "aria-label": "Directory in the map" });
  const map = h("div", { class: "map", role: "group", "aria-label": "Map of the space" });
  const measures: [Measure, string][] = [
    ["stored", "As stored"],
    ["size", "Unpacked"],
  ];
  const tools = h(
    "div",
    { class: "tools" },
    crumbs,
    choice("Size", measures, by, (measure) => go(shown?.path ?? "", measure)),
  );

  function draw(): void {
    const box = { x: 0, y: 0, width: map.clientWidth + 2, height: map.clientHeight + 2 };
    const open = ({ type, path }: Tile): unknown => (type === "file" ? reveal(path) : go(path));
    if (shown?.tiles?.length) fill(map, ...drawTiles(shown.tiles, box, by, open));
    else fill(map, h("div", { class: "empty" }, "Nothing here takes up space in this archive."));
  }

  async function go(path: string, measure: Measure = by): Promise<void> {
    const turn = ++latest;
    try {
      const space = await client.call("space", path, measure);
      if (turn !== latest) return;
      const hadFocus = map.contains(document.activeElement) || crumbs.contains(document.activeElement);
      [shown, by] = [space.tile, measure];
      fill(totals, bar("of files", space.totals.files), bar("in the archive", space.totals.archive));
      fill(crumbs, ...trail(path, go));
      if (!map.isConnected) fill(panel, totals, tools, map);
      draw();
      if (hadFocus) (crumbs.lastElementChild as HTMLElement).focus();
    } catch (error) {
      fill(panel, h("div", { class: "empty" }, problem(explain(error)), button({ onclick: start }, "Try again")));
    }
  }

  function start(): void {
    const progress = h("progress", { max: summary.commit.entries || 1, value: 0, "aria-label": "Entries read" });
    client.on("catalog", ({ read }) => progress.setAttribute("value", String(read)), signal);
    fill(panel, waiting("Reading the index…", progress));
    go("");
  }

  const observer = new ResizeObserver(() => map.clientWidth > 0 && draw());
  observer.observe(map);
  signal.addEventListener("abort", () => observer.disconnect());
  if (summary.remote && summary.commit.entries > mostUnasked) {
    const text = `To draw the map, the index of all ${counted(summary.commit.entries, "entry", "entries")} has to be downloaded.`;
    fill(panel, h("div", { class: "empty" }, text, button({ class: "primary", onclick: start }, "Draw the map")));
  } else start();
}
