import type { Entry } from "@tuckbox/reader";
import type { Client } from "../client.js";
import { baseName, kindOf, mediaType } from "../file-kinds.js";
import { blobOf, streamUrl } from "../streams.js";
import type { Context } from "./context.js";
import { button, choice, facts, fill, h, problem, waiting } from "./dom.js";
import { icon } from "./icons.js";
import { save } from "./save.js";
import { counted, explain, showAttributes, showSize, showTime, visible } from "./text.js";
import { textPreview } from "./text-preview.js";

/** Images are held in memory, and so are audio and video where there is no service worker. */
const mostInMemory = { image: 64 * 2 ** 20, media: 512 * 2 ** 20 };

function remark(text: string): HTMLElement {
  return h("div", { class: "empty" }, text);
}

function objectUrl(blob: Blob, signal: AbortSignal): string {
  signal.throwIfAborted();
  const url = URL.createObjectURL(blob);
  signal.addEventListener("abort", () => URL.revokeObjectURL(url));
  return url;
}

/** A `blob:` URL has the page's origin, so an SVG opened from one could run scripts here. A `data:` URL has none. */
function dataUrl(blob: Blob): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = (): void => resolve(reader.result as string);
    reader.onerror = (): void => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

async function imagePreview(client: Client, entry: Entry, type: string, signal: AbortSignal): Promise<HTMLElement> {
  if (entry.size > mostInMemory.image) return remark("This image is too large to preview. Save it to see it.");
  const blob = new Blob([await client.call("read", entry.path, 0, entry.size)], { type });
  const src = type === "image/svg+xml" ? await dataUrl(blob) : objectUrl(blob, signal);
  const image = h("img", { src, alt: visible(baseName(entry.path)) });
  image.onerror = (): void => image.replaceWith(remark("This browser cannot show this image. You can still save it."));
  return h("div", { class: "stage" }, image);
}

async function mediaPreview(client: Client, entry: Entry, type: string, signal: AbortSignal): Promise<HTMLElement> {
  const token = await client.call("grant", entry.path);
  const player = h(kindOf(type) === "audio" ? "audio" : "video", { controls: true, preload: "metadata" });
  const stage = h("div", { class: "stage" }, kindOf(type) === "audio" && icon("audio"), player);
  const release = (): void => {
    player.removeAttribute("src");
    player.load();
    client.call("revoke", token);
  };
  if (signal.aborted) release();
  signal.addEventListener("abort", release);
  const url = await streamUrl(token);
  if (!url && entry.size > mostInMemory.media) {
    return remark(
      "Playing a file this large needs a service worker, which this page cannot have here. Save it instead.",
    );
  }
  player.src = url ?? objectUrl(await blobOf(client, token, type), signal);
  player.onerror = (): void => fill(stage, remark("This browser cannot play this file. You can still save it."));
  client.on(
    "saving",
    ({ token: other, failure }) => {
      if (other !== token || !failure) return;
      player.onerror = null;
      fill(stage, problem(explain(failure)));
    },
    signal,
  );
  return stage;
}

function contentOf(client: Client, entry: Entry, type: string | undefined, signal: AbortSignal): Promise<HTMLElement> {
  if (entry.type === "symlink") return Promise.resolve(remark(`A link to ${visible(entry.target ?? "")}`));
  if (entry.size === 0) return Promise.resolve(remark("This file is empty."));
  if (!type) return textPreview(client, entry);
  return (kindOf(type) === "image" ? imagePreview : mediaPreview)(client, entry, type, signal);
}

function describe(entry: Entry): HTMLElement {
  return facts([
    ["Path", visible(entry.path)],
    ["Size", entry.type === "file" && counted(entry.size, "byte")],
    ["Type", entry.mimeType && visible(entry.mimeType)],
    ["Mode", entry.mode?.toString(8).padStart(4, "0")],
    ["Owner", entry.uid !== undefined && `${entry.uid}:${entry.gid}`],
    ["SHA-256", entry.sha256 && h("code", {}, entry.sha256)],
    ...showAttributes(entry.attributes),
  ]);
}

/** Shows the entry at `path` in `panel`, until `signal` aborts. */
export async function showPreview(
  context: Context,
  panel: HTMLElement,
  path: string,
  signal: AbortSignal,
): Promise<void> {
  const { client } = context;
  const body = h("div", { class: "content" }, waiting());
  let latest = 0;
  const show = async (make: () => Promise<HTMLElement>): Promise<void> => {
    const turn = ++latest;
    const content = await make().catch((error) => problem(explain(error)));
    if (turn === latest) fill(body, content);
  };
  fill(panel, body);
  await show(async () => {
    const entry = await client.call("find", path);
    if (signal.aborted || !entry || entry.type === "directory") {
      return remark(`There is no file ${visible(path)} in commit ${context.summary.commit.number}.`);
    }
    const type = mediaType(path, entry.mimeType);
    const about = [entry.type === "file" ? showSize(entry.size) : "Link", entry.mtimeNs && showTime(entry.mtimeNs)];
    const views: ["image" | "source", string][] = [
      ["image", "Image"],
      ["source", "Source"],
    ];
    const onclick = (): unknown => save(client, entry).catch((error) => fill(body, problem(explain(error))));
    const heading = h(
      "div",
      { class: "heading" },
      h("div", {}, h("h2", {}, visible(baseName(path))), h("p", { class: "muted" }, about.filter(Boolean).join(" · "))),
      type === "image/svg+xml" &&
        choice("View", views, "image", (view) =>
          show(() => contentOf(client, entry, view === "image" ? type : undefined, signal)),
        ),
      entry.type === "file" && button({ class: "primary", onclick }, icon("save"), "Save"),
    );
    fill(panel, heading, body, h("details", { class: "about" }, h("summary", {}, "Properties"), describe(entry)));
    return contentOf(client, entry, type, signal);
  });
}
