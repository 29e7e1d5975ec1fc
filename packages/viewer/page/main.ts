import { Client } from "./client.js";
import { startStreams } from "./streams.js";
import { h } from "./ui/dom.js";
import { busyScreen, startScreen, unlockScreen } from "./ui/entrance.js";
import { anySaving } from "./ui/save.js";
import { explain } from "./ui/text.js";
import { Workspace } from "./ui/workspace.js";

const app = document.getElementById("app") as HTMLElement;
let client: Client | undefined;
let workspace: Workspace | undefined;

function display(screen: HTMLElement): void {
  app.replaceChildren(screen);
  screen.querySelector<HTMLElement>("[data-focus]")?.focus();
}

/** Ends the worker, and with it every key. Tells whether the user agreed. */
function leave(): boolean {
  if (anySaving() && !confirm("A file is still being saved. Close the archive anyway?")) return false;
  workspace?.dispose();
  client?.close();
  client = workspace = undefined;
  document.title = "Tuckbox";
  return true;
}

function start(problem?: string, url?: string): void {
  if (leave()) display(startScreen(open, problem, url));
}

async function open(locations: File[] | string[]): Promise<void> {
  if (!leave()) return;
  const opened = new Client();
  client = opened;
  const enter = async (newest: number): Promise<void> => {
    workspace = new Workspace(opened, await opened.call("show", newest), () => start());
    display(workspace.element);
  };
  display(busyScreen(() => start()));
  try {
    const locked = await opened.call("load", locations);
    if (locked.slots.length === 0) return await enter(await opened.call("unlock"));
    display(
      unlockScreen(
        locked,
        async (secret) => enter(await opened.call("unlock", secret)),
        () => start(),
      ),
    );
  } catch (error) {
    start(explain(error), typeof locations[0] === "string" ? locations[0] : undefined);
  }
}

function acceptDrops(): void {
  const veil = h("div", { class: "veil", hidden: true }, "Drop to open");
  document.body.append(veil);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    veil.hidden = false;
  });
  veil.addEventListener("dragleave", () => veil.toggleAttribute("hidden", true));
  addEventListener("drop", async (event) => {
    veil.hidden = true;
    const files = [...(event.dataTransfer?.files ?? [])];
    if (files.length === 0) return;
    event.preventDefault();
    if (!(await workspace?.addParents(files).catch(() => false))) await open(files);
  });
}

/** `#url=` names an archive; a fragment is not sent to the page's host. Or else the server has named some. */
function openLinked(): void {
  const linked = new URLSearchParams(location.hash.slice(1)).get("url");
  const served = document.querySelector<HTMLMetaElement>("meta[name=archives]")?.content;
  const urls = linked ? [linked] : served ? served.split(" ") : [];
  if (urls.length > 0)
    open(urls.map((url) => (URL.canParse(url, location.href) ? new URL(url, location.href).href : url)));
  else start();
}

startStreams(() => client);
acceptDrops();
addEventListener("hashchange", openLinked);
addEventListener("beforeunload", (event) => anySaving() && event.preventDefault());
openLinked();
