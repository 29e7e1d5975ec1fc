import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { chromiumMissing } from "@tuckbox/browser-tests";
import { describe, expect, onTestFinished, test } from "vitest";
import { browsing, eventually } from "./browsing.js";

/** `seconds` of noise, as 16-bit stereo at 48 kHz. */
function wav(seconds) {
  const samples = randomBytes(seconds * 192_000);
  const header = Buffer.from("RIFF....WAVEfmt ....................data....");
  const words = {
    4: 36 + samples.length,
    16: 16,
    20: 0x2_0001,
    24: 48_000,
    28: 192_000,
    32: 0x10_0004,
    40: samples.length,
  };
  for (const [offset, value] of Object.entries(words)) header.writeUInt32LE(value, Number(offset));
  return Buffer.concat([header, samples]);
}

/** Runs in the browser, which is the one encoder at hand. */
async function recordClipAndStill() {
  const canvas = Object.assign(document.createElement("canvas"), { width: 64, height: 48 });
  const pen = canvas.getContext("2d");
  const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: "video/webm;codecs=vp8" });
  const painter = setInterval(() => pen.fillRect(Math.random() * 64, 0, 1, 48), 20);
  const parts = [];
  recorder.ondataavailable = ({ data }) => data.size > 0 && parts.push(data) === 4 && recorder.stop();
  recorder.start(50);
  await new Promise((resolve) => recorder.addEventListener("stop", resolve));
  clearInterval(painter);
  const still = await new Promise((resolve) => canvas.toBlob(resolve));
  return Promise.all([new Blob(parts), still].map(async (blob) => new Uint8Array(await blob.arrayBuffer())));
}

describe.skipIf(chromiumMissing("the viewer's content tests"))("content", () => {
  const world = browsing();
  const property = (user, tag, name) => () => user.page.locator(`.stage ${tag}`).evaluate((it, key) => it[key], name);

  test("text is previewed in its encoding and a step at a time, and the rest in hexadecimal", async () => {
    await world.pack("text.tuck", {
      "long.txt": `a${"é".repeat(70_000)} the end`,
      "utf16.txt": Buffer.from("\ufeffgrüße", "utf16le"),
      "latin.txt": Buffer.from("café", "latin1"),
      "data.bin": Uint8Array.of(0, 1, 0xff, 0x41),
    });
    const user = await world.visit("text.tuck");
    for (const [name, text] of [
      ["utf16.txt", "grüße"],
      ["latin.txt", "café"],
      ["data.bin", "00000000 00 01 ff 41"],
      ["long.txt", /The first 128.KiB/],
    ]) {
      await user.row(name).click();
      await user.sees(text);
    }
    await user.press("Show more");
    await user.sees("the end");
    expect(await user.page.locator("pre").textContent()).toBe(`a${"é".repeat(70_000)} the end`);
  });

  test("images are shown and video plays", async () => {
    const user = await world.visit();
    const [clip, still] = await user.page.evaluate(recordClipAndStill);
    await user.drop(await world.pack("seen.tuck", { "clip.webm": clip, still: [still, { mimeType: "image/png" }] }));
    await user.row("still").click();
    await eventually(property(user, "img", "naturalWidth")).toBe(64);
    await user.row("clip.webm").click();
    await user.page.locator("video").evaluate((video) => video.play());
    await eventually(property(user, "video", "ended")).toBe(true);
    expect(await property(user, "video", "videoWidth")()).toBe(64);
    expect(await property(user, "video", "src")()).toContain("/stream/");
  });

  test("seeking in audio reads only the ranges that it needs", async () => {
    const sound = wav(400);
    await world.pack("sound.tuck", { "noise.wav": sound });
    world.host.reset();
    const user = await world.visit("sound.tuck");
    await user.row("noise.wav").click();
    await eventually(property(user, "audio", "duration")).toBe(400);
    await user.page
      .locator("audio")
      .evaluate((audio) => Object.assign(audio, { currentTime: 360, muted: true }).play());
    await eventually(property(user, "audio", "currentTime")).toBeGreaterThan(360.1);
    const starts = world.host.requests.map(({ headers }) => Number(/\d+/.exec(headers.range)[0]) / sound.length);
    expect(starts.some((start) => start > 0.85 && start < 0.95)).toBe(true);
    expect(starts.filter((start) => start > 0.25 && start < 0.85)).toEqual([]);
    expect(world.host.bytesSent).toBeLessThan(sound.length / 3);
  });

  test("a file is saved as a streamed download, and a damaged one is not saved", async () => {
    const content = randomBytes(6 << 20);
    const archive = await world.pack("save.tuck", { "d/naïve (1).bin": content, empty: "" });
    const user = await world.visit("save.tuck");
    await user.row("empty").click();
    expect(readFileSync(await (await user.save()).path())).toHaveLength(0);
    await user.row("d").click();
    await user.row("naïve (1).bin").click();
    await user.sees("00000000");
    const download = await user.save();
    expect(download.url()).toContain("/stream/");
    expect(download.suggestedFilename()).toBe("naïve (1).bin");
    expect(readFileSync(await download.path()).equals(content)).toBe(true);
    await user.sees(/Saved, 6.0.MiB/);

    const bytes = readFileSync(archive);
    bytes[5 << 20] ^= 1;
    writeFileSync(archive, bytes);
    await user.page.reload();
    await user.row("d").click();
    await user.row("naïve (1).bin").click();
    expect(await (await user.save()).failure()).not.toBeNull();
    await user.sees(/Not saved.*damaged/);
    await user.press("Dismiss");
    await user.tab("Details");
    await user.press("Verify everything");
    await user.sees(/d\/naïve \(1\).bin: .*damaged/);
  });

  test("a download that is cancelled, or whose archive is closed, fails rather than hangs", async () => {
    await world.pack("slow.tuck", { "a.bin": randomBytes(9 << 20) });
    world.host.intercept = ({ headers }) => {
      const [start, end] = (headers.range.match(/\d+/g) ?? []).map(Number);
      return start <= 8e6 && end >= 8e6 ? "hang" : undefined;
    };
    onTestFinished(() => Object.assign(world.host, { intercept: undefined }));
    const user = await world.visit("slow.tuck");
    await user.row("a.bin").click();
    await user.sees("00000000");
    const cancelled = await user.save();
    await user.press("Cancel saving");
    expect(await cancelled.failure()).not.toBeNull();
    const orphaned = await user.save();
    user.page.once("dialog", (dialog) => dialog.accept());
    await user.press("Close the archive");
    expect(await orphaned.failure()).not.toBeNull();
  });

  test("without a service worker, audio still plays, and saving goes to a picked file or through a Blob", async () => {
    const sound = wav(5);
    await world.pack("fallback.tuck", { "noise.wav": sound });
    const user = await world.visit();
    await user.page.addInitScript(() => {
      delete Navigator.prototype.serviceWorker;
      // A headless browser has no file dialog.
      window.showSaveFilePicker = async ({ suggestedName }) =>
        (await navigator.storage.getDirectory()).getFileHandle(suggestedName, { create: true });
    });
    await user.page.reload();
    await user.enter("URL of an archive", `${world.host.url}/fallback.tuck`);
    await user.row("noise.wav").click();
    await eventually(property(user, "audio", "duration")).toBe(5);
    await user.press("Save");
    await user.sees("Saved,");
    const picked = await user.page.evaluate(async () => {
      const handle = await showSaveFilePicker({ suggestedName: "noise.wav" });
      window.showSaveFilePicker = undefined;
      return new Uint8Array(await (await handle.getFile()).arrayBuffer());
    });
    expect(sound.equals(picked)).toBe(true);
    const download = await user.save();
    expect(download.url()).toMatch(/^blob:/);
    expect(readFileSync(await download.path()).equals(sound)).toBe(true);
  });

  // The policy is switched off here, to show that the page does not lean on it.
  test("names and contents stay text, even when their URLs are opened directly", async () => {
    const mark = "try{localStorage.ran=1}catch{}";
    const html = `<!doctype html><script>${mark}</script><b>bold</b>`;
    const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script>${mark}</script></svg>`;
    const name = `<img src=x onerror="${mark}">`;
    await world.pack(
      "markup.tuck",
      {
        [name]: ["named", { attributes: { [name]: name }, mimeType: name }],
        "page.html": [html, { mimeType: "text/html" }],
        "drawing.svg": svg,
        "page.png": [html, { mimeType: "text/html" }],
        "page.mp4": [html, { mimeType: "text/html" }],
        "photo\u202egpj.exe": "",
        "raw\udcff\n": "odd name",
      },
      { encrypt: false, message: name, metadata: { [name]: name } },
    );
    const user = await world.visit("markup.tuck", { bypassCSP: true });
    const { page } = user;
    await user.row("photo\\u202egpj.exe").waitFor();
    await user.row("raw\\xff\\x0a").click();
    await user.sees("odd name");
    await user.row(name).click();
    await user.sees("named");
    for (const tab of ["Space", "History", "Details"]) {
      await user.tab(tab);
      await page
        .locator(`.panel.${tab.toLowerCase()}`)
        .getByText(tab === "Space" ? "Everything" : name)
        .first()
        .waitFor();
    }
    await user.row("page.html").click();
    await user.sees(html);
    expect(await page.locator("img[src=x], body script").count()).toBe(0);

    await page.evaluate(() => {
      window.sources = [];
      const note = () => sources.push(...[...document.querySelectorAll(".stage [src]")].map(({ src }) => src));
      new MutationObserver(note).observe(document.body, { subtree: true, childList: true });
    });
    const other = await page.context().newPage();
    const openDirectly = async (file, pattern) => {
      await user.row(file).click();
      const latest = () => page.evaluate(() => sources.at(-1) ?? "");
      await eventually(latest).toMatch(pattern);
      return other.goto(await latest());
    };
    await openDirectly("drawing.svg", /^data:/);
    expect(await other.evaluate(() => origin)).toBe("null");
    await openDirectly("page.png", /^blob:/);
    expect(await other.evaluate(() => document.contentType)).toBe("image/png");
    const started = other.waitForEvent("download");
    await expect(openDirectly("page.mp4", /stream/)).rejects.toThrow(/Download is starting/);
    const download = await started;
    expect(readFileSync(await download.path(), "utf8")).toBe(html);

    await user.row("page.html").click();
    await user.sees(html);
    expect((await other.goto(download.url())).status()).toBe(404);
    expect((await user.save()).suggestedFilename()).toBe("page.html");
    expect(await page.evaluate(() => localStorage.ran)).toBeUndefined();
  });
});
