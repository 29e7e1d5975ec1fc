import type { SlotInfo } from "@tuckbox/reader";
import type { Context } from "./context.js";
import { button, facts, fill, h } from "./dom.js";
import { icon } from "./icons.js";
import { counted, explain, showAttributes, showSize, showTime, visible } from "./text.js";

const ciphers = { none: "None", "aes-256-gcm": "AES-256-GCM", "chacha20-poly1305": "ChaCha20-Poly1305" };
const slots: Record<SlotInfo["type"], string> = {
  key: "key",
  argon2id: "password (Argon2id)",
  pbkdf2: "password (PBKDF2)",
  age: "age identity",
  unknown: "unknown type",
};
const mostProblems = 50;

export function archiveCard({ summary: { header, commit, commits, tailLength } }: Context): HTMLElement {
  const { codec = "unknown", level, blockSize, parity } = commit.settings;
  const metadata = showAttributes(commit.metadata);
  return h(
    "section",
    { class: "card stack" },
    h("h2", {}, "Archive"),
    facts([
      ["Size", `${showSize(header.size)} (${counted(header.size, "byte")})`],
      ["Encryption", ciphers[header.cipher]],
      ["Opens with", header.slots.map(({ type }) => slots[type]).join(", ")],
      ["Compression", `${codec}${level ? ` level ${level}` : ""}, blocks of ${showSize(blockSize)}`],
      ["Parity", parity > 0 && `${Number((parity * 100).toFixed(1))}%`],
      ["Tail", tailLength > 0 && counted(tailLength, "byte")],
      ["Id", h("code", {}, header.id)],
      ["Commit", `${commit.number} of ${commits}, ${showTime(commit.timeNs)}`],
      ["Commit hash", h("code", {}, commit.hash)],
    ]),
    metadata.length > 0 && h("h2", {}, "Metadata"),
    metadata.length > 0 && facts(metadata),
  );
}

export function integrityCard({ client, summary, signal }: Context): HTMLElement {
  const outcome = h("ul", { class: "items", role: "status" });
  const progress = h("progress", { hidden: true, "aria-label": "Verified so far" });
  const start = button({}, "Verify everything");
  client.on("verifying", ({ bytes, total }) => total && Object.assign(progress, { max: total, value: bytes }), signal);
  start.onclick = async (): Promise<void> => {
    [start.disabled, progress.hidden] = [true, false];
    fill(outcome);
    const problems = await client.call("verify").catch((error) => [explain(error)]);
    [start.disabled, progress.hidden] = [false, true];
    fill(
      outcome,
      problems.length === 0 && h("li", { class: "good" }, icon("trusted"), "Nothing is damaged."),
      ...problems.slice(0, mostProblems).map((text) => h("li", { class: "bad" }, icon("warning"), visible(text))),
      problems.length > mostProblems && h("li", { class: "muted" }, `And ${problems.length - mostProblems} more.`),
    );
  };
  const cost = summary.remote ? `, which downloads ${showSize(summary.header.size)}` : "";
  return h(
    "section",
    { class: "card stack" },
    h("div", { class: "heading" }, h("h2", {}, "Integrity"), start),
    h("p", { class: "muted" }, `Whatever you open or save is checked as it is read. You can also check it all${cost}.`),
    progress,
    outcome,
  );
}
