import type { Entry } from "@tuckbox/reader";
import type { Client } from "../client.js";
import { baseName } from "../file-kinds.js";
import { blobOf, keepStreamsAlive, streamOf, streamUrl } from "../streams.js";
import { button, fill, h } from "./dom.js";
import { icon } from "./icons.js";
import { explain, showSize, visible } from "./text.js";

type SavePicker = (options: { suggestedName: string }) => Promise<FileSystemFileHandle>;

let running = 0;

export function anySaving(): boolean {
  return running > 0;
}

/** Through the service worker, as an ordinary download. A link with `download` would pass it by. */
function download(client: Client, token: string, url: string, over: AbortSignal): Promise<void> {
  const frame = h("iframe", { hidden: true, src: url });
  document.body.append(frame);
  keepStreamsAlive(over);
  client.closed.addEventListener("abort", () => frame.remove());
  return new Promise((resolve, reject) => {
    over.addEventListener("abort", () => reject(new Error("it was cancelled")));
    client.on(
      "saving",
      ({ token: other, done, failure }) => {
        if (other === token && done) failure ? reject(failure) : resolve();
      },
      over,
    );
  });
}

/** Without one: to a file that the user picks or, where there is no picker either, through a Blob. */
async function saveDirectly(client: Client, token: string, name: string): Promise<void> {
  const { showSaveFilePicker } = window as { showSaveFilePicker?: SavePicker };
  if (showSaveFilePicker) {
    const file = await showSaveFilePicker({ suggestedName: name });
    const sink = await file.createWritable();
    return streamOf(client, token).pipeTo(sink as WritableStream);
  }
  const href = URL.createObjectURL(await blobOf(client, token, "application/octet-stream"));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Saves a file of any size, and shows how that is going. */
export async function save(client: Client, { path, size }: Entry): Promise<void> {
  const name = baseName(path).replace(/[\p{Surrogate}\p{Control}]/gu, "_");
  const token = await client.call("grant", path);
  const over = new AbortController();
  const state = h("span", { class: "muted" }, "Saving…");
  const bar = h("progress", { max: size || 1, value: 0, "aria-label": "Saved so far" });
  const dismiss = button({ class: "quiet", "aria-label": "Cancel saving" }, icon("close"));
  const toast = h("div", { class: "toast" }, h("div", {}, h("strong", {}, visible(name)), state, bar), dismiss);
  const end = (): void => {
    if (over.signal.aborted) return;
    over.abort();
    running--;
    client.call("revoke", token);
    bar.remove();
    dismiss.ariaLabel = "Dismiss";
  };
  const drop = (): void => {
    end();
    toast.remove();
  };
  dismiss.onclick = drop;
  client.closed.addEventListener("abort", drop);
  client.on("saving", (notice) => notice.token === token && bar.setAttribute("value", `${notice.bytes}`), over.signal);
  document.getElementById("toasts")?.append(toast);
  running++;
  try {
    const url = await streamUrl(token);
    await (url ? download(client, token, url, over.signal) : saveDirectly(client, token, name));
    fill(state, `Saved, ${showSize(size)}`);
    setTimeout(drop, 4000);
  } catch (error) {
    if (Object(error).name === "AbortError") drop();
    state.className = "failed";
    fill(state, `Not saved. ${explain(error)}`);
  }
  end();
}
