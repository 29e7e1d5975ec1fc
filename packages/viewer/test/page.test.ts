import { randomBytes } from "node:crypto";
import { appendFileSync, renameSync, writeFileSync } from "node:fs";
import { chromiumMissing } from "@tuckbox/browser-tests";
import { generateIdentity, generateKey, generateSigningKeys } from "@tuckbox/crypto";
import { openArchive } from "@tuckbox/reader";
import { serveArchive } from "@tuckbox/viewer";
import { describe, expect, test } from "vitest";
import { browsing, eventually, password, quickly } from "./browsing.js";

describe.skipIf(chromiumMissing("the viewer's page tests"))("the page", () => {
  const world = browsing();

  test("opens a dropped archive with its password, in a worker that closing ends", async () => {
    const user = await world.visit();
    writeFileSync(world.path("notes.txt"), "not an archive at all, but long enough to be taken for one".repeat(9));
    await user.drop(world.path("notes.txt"));
    await user.sees(/not a Tuckbox archive/i);
    await user.drop(await world.pack("dropped.tuck", { "a.txt": "hello" }, quickly));
    await user.enter("Password", "wrong");
    await user.sees("That password does not open this archive");
    await user.enter("Password", password);
    await user.row("a.txt").click();
    await user.sees("hello");
    await eventually(() => user.page.workers().length).toBe(1);
    await user.press("Close the archive");
    await eventually(() => user.page.workers().length).toBe(0);

    await user.enter("URL of an archive", `${world.host.url}/missing.tuck?signature=secret`);
    await user.sees("HTTP 404");
    expect(await user.page.content()).not.toContain("secret");
    await user.enter("URL of an archive", "s3://bucket/key");
    await user.sees("must start with https://");
  });

  test("unlocks with a key or an identity, typed or from a file as Windows saves it", async () => {
    const key = Buffer.from(generateKey());
    const { identity, recipient } = await generateIdentity();
    const archive = await world.pack("keys.tuck", { "a.txt": "a" }, { ...quickly, key, recipient });
    const identityFile = `# created today\r\n${identity}\r\n`;
    const file = (text) => ({
      name: "secret",
      mimeType: "text/plain",
      buffer: Buffer.from(`\ufeff${text}`, "utf16le"),
    });
    const user = await world.visit();
    for (const [kind, give] of [
      ["Key", () => user.enter("Key", ` ${key.toString("hex").toUpperCase()} `)],
      ["Key", () => user.choose("Use a key file", { ...file(""), buffer: key })],
      ["Identity", () => user.enter("Identity", identityFile)],
      ["Identity", () => user.choose("Use an identity file", file(identityFile))],
      ["Password", () => user.choose("Use a password file", file(`${password}\r\n`))],
    ]) {
      await user.drop(archive);
      await user.page.getByRole("button", { name: kind, exact: true }).click();
      await give();
      await eventually(user.names).toEqual(["a.txt"]);
    }
  });

  test("is browsed and searched by keyboard alone", async () => {
    await world.pack("tree.tuck", { "a.txt": "", "docs/Über.txt": "found it", "docs/deep/b.txt": "deep down" });
    const user = await world.visit("tree.tuck");
    const type = async (...keys) => {
      for (const key of keys) await user.page.keyboard.press(key);
    };
    await eventually(user.names).toEqual(["docs", "a.txt"]);
    await type("ArrowRight");
    await eventually(user.names).toEqual(["docs", "deep", "Über.txt", "a.txt"]);
    await type("ArrowDown", "Enter");
    await user.row("b.txt").waitFor();
    await type("ArrowRight", "Enter");
    await user.sees("deep down");
    await type("ArrowLeft", "ArrowLeft", "Home", "ArrowLeft");
    await eventually(user.names).toEqual(["docs", "a.txt"]);
    await type("/");
    await user.page.keyboard.insertText("u\u0308BER *.txt");
    await eventually(user.names).toEqual(["Über.txt"]);
    await type("ArrowDown", "Enter");
    await user.sees("found it");
    await type("Shift+Tab", "Shift+Tab", "End");
    await user.sees("Commit hash");
  });

  test("draws only the rows in sight, and downloads a large index only when asked to", async () => {
    const names = Array.from({ length: 25_000 }, (_, index) => `many/${String(index).padStart(5, "0")}`);
    await world.pack("many.tuck", { ...Object.fromEntries(names.map((name) => [name, name])), "z.txt": "last" });
    world.host.reset();
    const user = await world.visit("many.tuck");
    await user.row("z.txt").click();
    await user.sees("last");
    expect(world.host.requests.length).toBeLessThanOrEqual(8);
    expect(world.host.bytesSent).toBeLessThan(512 << 10);
    await user.row("many").click();
    await eventually(async () => {
      await user.page.keyboard.press("End");
      return (await user.names()).slice(-2);
    }).toEqual(["24999", "z.txt"]);
    expect((await user.names()).length).toBeLessThan(100);
    await user.page.getByLabel("Search paths").fill("1234");
    await user.sees(/^13 matches$/);
    await user.tab("Space");
    await user.press("Draw the map");
    await user.sees("24,976 more files");
  });

  test("steps through commits, with their changes, and warns of a tail", async () => {
    const archive = await world.pack(
      "log.tuck",
      { "d/a.txt": "first", "d/gone.txt": "" },
      { ...quickly, message: "Start" },
    );
    await world.append(
      "log.tuck",
      { "d/a.txt": "second", "d/gone.txt": null, "d/new.txt": "" },
      { password, message: "Edit" },
    );
    appendFileSync(archive, "torn");
    const user = await world.visit("log.tuck");
    await user.enter("Password", password);
    await user.sees("4 bytes after the last whole commit");
    await user.tab("History");
    await eventually(() => user.page.locator(".changes li").allTextContents()).toEqual([
      "modifiedd/a.txtcontent",
      "removedd/gone.txt",
      "addedd/new.txt",
    ]);
    await user.press("d/a.txt");
    await user.sees("second");
    await user.page.keyboard.press("[");
    await user.sees("first");
    await eventually(user.names).toEqual(["d", "a.txt", "gone.txt"]);
    await user.tab("History");
    await user.press("Edit");
    await eventually(user.names).toEqual(["d", "a.txt", "new.txt"]);
  });

  test("calls a signature good only for a key that the user gives", async () => {
    const [signer, other] = [await generateSigningKeys(), await generateSigningKeys()];
    await world.pack("signed.tuck", { a: "" });
    await world.append("signed.tuck", { b: "" }, { sign: signer.privateKey });
    const user = await world.visit("signed.tuck");
    await user.press("Unconfirmed signer");
    await user.sees(Buffer.from(signer.publicKey.split("\n")[1], "base64").subarray(-32).toString("hex"));
    await user.enter("Public key", signer.privateKey);
    await user.sees("A private key was given");
    const verdict = () => user.page.locator("#verdict").textContent();
    await user.enter("Public key", other.publicKey);
    await eventually(verdict).toBe("Not signed by your key");
    await user.enter("Public key", signer.publicKey);
    await eventually(verdict).toBe("Signed by your key");
    await user.press("Earlier commit");
    await eventually(verdict).toBe("Not signed by your key");
  });

  test("finds a thin archive's parent beside a URL, among dropped files, later, or from serve", async () => {
    const text = `shared ${randomBytes(100_000).toString("hex")}`;
    const parent = await world.pack("parent.tuck", { "old.txt": text }, quickly);
    const child = await world.pack("child.tuck", { "new.txt": text }, { ...quickly, base: parent });
    const user = await world.visit("child.tuck");
    const readsIt = async () => {
      await user.enter("Password", password);
      await user.row("new.txt").click();
      await user.sees(text.slice(0, 40));
    };
    await readsIt();
    await user.press("Close the archive");
    await user.drop(parent, child);
    await readsIt();

    const renamed = world.path("renamed.tuck");
    renameSync(parent, renamed);
    await user.drop(child);
    await user.enter("Password", password);
    await user.sees("This thin archive needs parent.tuck");
    await user.row("new.txt").click();
    await user.sees("This archive needs its parent");
    await user.drop(renamed);
    await user.sees(text.slice(0, 40));
    expect(await user.page.locator(".banner").count()).toBe(0);

    await using server = await serveArchive(child, { base: [renamed] });
    await user.page.goto(server.url);
    await readsIt();
    const download = await user.save();
    expect([download.suggestedFilename(), await download.failure()]).toEqual(["new.txt", null]);
  });

  test("unlocks a parent that has another password", async () => {
    const text = `shared ${randomBytes(100_000).toString("hex")}`;
    await using base = await openArchive(await world.pack("locked.tuck", { "old.txt": text }, quickly), { password });
    await world.pack("apart.tuck", { "new.txt": text }, { ...quickly, password: "another", base });
    const user = await world.visit("apart.tuck");
    await user.enter("Password", "another");
    await user.press("see what else can be done");
    await user.page.getByText("A parent has another key").click();
    await user.enter("Password", password);
    await user.sees(/^Found$/);
    await user.row("new.txt").click();
    await user.sees(text.slice(0, 40));
  });

  test("accounts for every byte, and leads from the map to a file", async () => {
    const photo = randomBytes(2 << 20);
    await world.pack("space.tuck", { "a/photo.bin": photo, "b/copy.bin": photo, "old.bin": randomBytes(1 << 20) });
    await world.append("space.tuck", { "old.bin": null, "log.txt": "the same line\n".repeat(4096) });
    const user = await world.visit("space.tuck");
    const legend = (name) => user.page.getByRole("region", { name }).innerText();
    expect(await legend("of files")).toMatch(
      /4\.1\sMiB of files.*Stored 2\.0\sMiB.*away 55\.\d\sKiB.*Duplicates 2\.0\sMiB/s,
    );
    expect(await legend("in the archive")).toMatch(/3\.0\sMiB in the archive.*Earlier commits 1\.0\sMiB/s);
    const tiles = () => user.page.locator(".tile:not(.inner) .name").allTextContents();
    expect(await tiles()).toEqual(["a"]);
    await user.press("Unpacked");
    await eventually(tiles).toEqual(["a", "b"]);
    await user.page.getByRole("button", { name: /^b: 1 file/ }).press("Enter");
    await eventually(tiles).toEqual(["copy.bin"]);
    await user.press("b/copy.bin");
    await user.page.getByRole("heading", { name: "copy.bin" }).waitFor();
  });

  test("fits a phone, and follows light and dark", async () => {
    const name = `${"long-".repeat(30)}.txt`;
    await world.pack(`${name}.tuck`, { [name]: "x".repeat(500) }, { encrypt: false, message: "m".repeat(300) });
    const user = await world.visit(`${name}.tuck`, { viewport: { width: 320, height: 640 }, hasTouch: true });
    await user.row(name).tap();
    await user.sees("xxxx");
    for (const [tab, text] of [
      ["Space", "in the archive"],
      ["History", "The first commit"],
      ["Details", "Commit hash"],
      ["Preview", "xxxx"],
      ["Files", "1 entry"],
    ]) {
      await user.tab(tab);
      await user.sees(text);
      const overflows = (boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.className);
      expect(await user.page.locator("html, .panel").evaluateAll(overflows)).toEqual([]);
    }
    const red = () =>
      user.page.evaluate(() => +getComputedStyle(document.documentElement).backgroundColor.match(/\d+/)[0]);
    expect(await red()).toBeGreaterThan(200);
    await user.page.emulateMedia({ colorScheme: "dark" });
    expect(await red()).toBeLessThan(50);
  });
});
