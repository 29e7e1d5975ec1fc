import type { Change, SignedCommit } from "../worker/commits.js";
import type { Context } from "./context.js";
import { button, fill, h, problem, waiting } from "./dom.js";
import { badge, verdictOn } from "./signatures.js";
import { counted, explain, showNumber, showSize, showTime, visible, visibleLines } from "./text.js";

const commitsAtOnce = 30;
const mostChanges = 300;

function drawCommit({ summary, trusted, showCommit }: Context, commit: SignedCommit): HTMLElement {
  const { number, message, signers, entriesWritten, entriesRemoved } = commit;
  const numbers = [
    `${showNumber(entriesWritten)} written`,
    entriesRemoved > 0 && `${showNumber(entriesRemoved)} removed`,
    `+${showSize(commit.bytesAdded)}`,
  ];
  return h(
    "li",
    {},
    button(
      {
        id: `commit-${number}`,
        "aria-current": number === summary.commit.number && "true",
        onclick: () => showCommit(number),
      },
      h("span", { class: "number" }, String(number)),
      h(
        "span",
        { class: "what" },
        h("strong", {}, visible(message.split(/\r?\n/)[0].slice(0, 200)) || `Commit ${number}`),
        h("span", { class: "muted" }, showTime(commit.timeNs)),
        h("span", { class: "muted" }, numbers.filter(Boolean).join(" · ")),
        signers.length + trusted.size > 0 && badge(verdictOn(signers, trusted)),
      ),
    ),
  );
}

function drawChange({ reveal }: Context, { change, path, fields }: Change): HTMLElement {
  return h(
    "li",
    {},
    h("span", { class: `change ${change}` }, change),
    change === "removed"
      ? h("span", { class: "path" }, visible(path))
      : button({ class: "link path", onclick: () => reveal(path) }, visible(path)),
    h("span", { class: "muted" }, fields.join(", ")),
  );
}

async function drawChanges(context: Context): Promise<HTMLElement> {
  const { commit } = context.summary;
  if (commit.number === 1) {
    return h("p", { class: "muted" }, `The first commit, with ${counted(commit.entries, "entry", "entries")}.`);
  }
  const changes = await context.client.call("changes", mostChanges + 1);
  return h(
    "ul",
    { class: "items changes" },
    ...changes.slice(0, mostChanges).map((change) => drawChange(context, change)),
    changes.length === 0 && h("li", { class: "muted" }, "No entry changed."),
    changes.length > mostChanges && h("li", { class: "muted" }, `Only the first ${mostChanges} changes are listed.`),
  );
}

/** The commits around the one that is shown, and what that one changed. */
export async function showHistory(context: Context, panel: HTMLElement): Promise<void> {
  const { commit, commits } = context.summary;
  const list = h("ol", { class: "commits", "aria-label": "Commits" });
  const alert = problem();
  const changes = h("div", {}, waiting());
  let next = commits - Math.floor((commits - commit.number) / commitsAtOnce) * commitsAtOnce;
  const newer = next < commits && button({ onclick: () => context.showCommit(commits) }, "Go to the newest commit");
  const older = button({ hidden: true, onclick: addOlder }, "Show older commits");

  async function addOlder(): Promise<void> {
    older.disabled = true;
    try {
      const found = await context.client.call("history", next, commitsAtOnce);
      list.append(...found.map((one) => drawCommit(context, one)));
      next -= found.length;
    } catch (error) {
      fill(alert, explain(error));
    }
    Object.assign(older, { disabled: false, hidden: next === 0 });
  }

  fill(
    panel,
    h("div", { class: "stack" }, newer, list, older, alert),
    h(
      "section",
      { class: "card stack" },
      h("h2", {}, `Commit ${commit.number}`),
      commit.message && h("p", { class: "message" }, visibleLines(commit.message)),
      commit.skippedBytes > 0 &&
        h("p", { class: "muted" }, `It passes over ${showSize(commit.skippedBytes)} from a write that was broken off.`),
      changes,
    ),
  );
  await addOlder();
  drawChanges(context).then(
    (drawn) => fill(changes, drawn),
    (error) => fill(changes, problem(explain(error))),
  );
}
