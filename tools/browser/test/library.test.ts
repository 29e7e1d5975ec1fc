import { createHash, randomBytes } from "node:crypto";
import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { chromiumMissing, launchChromium } from "@tuckbox/browser-tests";
import { loadVectors } from "@tuckbox/conformance";
import { generateIdentity, generateKey, generateSigningKeys } from "@tuckbox/crypto";
import { openArchive, verifyArchive } from "@tuckbox/reader";
import { startStaticServer } from "@tuckbox/test-servers";
import { createArchive } from "@tuckbox/writer";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { buildSite, policy } from "./site.js";

const golden = dirname(fileURLToPath(import.meta.resolve("@tuckbox/golden-vectors/manifest.json")));
const vectors = await loadVectors(golden);
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

describe.skipIf(chromiumMissing("the library's browser tests"))("in Chromium", () => {
  let directory = "";
  let browser = null;
  let server = null;
  let page = null;

  async function visit(url) {
    const opened = await browser.newPage();
    await opened.goto(url);
    return opened;
  }

  beforeAll(async () => {
    directory = mkdtempSync(join(tmpdir(), "tuckbox-browser-"));
    await buildSite("index.html", directory);
    cpSync(golden, join(directory, "golden"), { recursive: true });
    server = await startStaticServer(directory, { headers: { "content-security-policy": policy } });
    browser = await launchChromium();
    page = await visit(server.url);
  });

  afterAll(async () => {
    await browser?.close();
    await server?.close();
    rmSync(directory, { recursive: true });
  });

  describe("golden vectors", () => {
    const urlOf = (file) => `/golden/${relative(golden, file)}`;
    const read = ({ file, open, steps }) =>
      page.evaluate((reading) => readVector(reading), {
        file: urlOf(file),
        open: { ...open, volumes: open.volumes?.map(urlOf) },
        steps: steps.map(({ op, path, offset, length }) => ({ op, path, offset, length })),
      });
    const cases = (wanted) => vectors.filter(wanted).map((vector) => [vector.id, vector]);

    test.each(cases(({ error }) => !error))("%s is read", async (_, vector) => {
      const answers = vector.steps.map(({ op, path, offset, length, ...rest }) =>
        op === "tail" ? { length, ...rest } : rest,
      );
      expect(await read(vector)).toEqual({ answers });
    });

    test.each(cases(({ error }) => error))("%s is refused", async (_, vector) => {
      const { error, answers } = await read(vector);
      expect(error ?? answers.find((answer) => answer.error)?.error).toBe(vector.error);
    });

    test.each(cases(({ write }) => write))("%s is written byte for byte", async (_, { write, file }) => {
      expect(await page.evaluate((input) => writeVector(input), write)).toBe(readFileSync(file, "hex"));
    });
  });

  describe("exchanging archives with Node", async () => {
    const key = generateKey();
    const classic = await generateIdentity();
    const hybrid = await generateIdentity({ postQuantum: true });
    const { privateKey: sign, publicKey: signer } = await generateSigningKeys();
    const password = "pässword";
    const ciphers = ["aes-256-gcm", "chacha20-poly1305"];
    const slots = [
      ["a key", { key }, { key }],
      ["Argon2id", { password, kdf: { name: "argon2id", memory: 4096 } }, { password }],
      ["PBKDF2", { password, kdf: { name: "pbkdf2", rounds: 10_000 } }, { password }],
      ["age", { recipient: classic.recipient }, { identity: classic.identity }],
      ["post-quantum age", { recipient: hybrid.recipient }, { identity: hybrid.identity }],
    ];
    const cases = [
      ...["none", "zstd", "lz4", "deflate", "brotli", "snappy"].flatMap((codec) => [
        [`${codec}, unencrypted`, { codec, encrypt: false }, {}],
        ...ciphers.map((cipher) => [`${codec}, ${cipher}`, { codec, cipher, key }, { key }]),
      ]),
      ...slots.flatMap(([name, lock, unlock]) =>
        ciphers.map((cipher) => [`${name}, ${cipher}`, { ...lock, cipher }, unlock]),
      ),
      ["the default password cost", { password }, { password }],
      ["signed, padded and with parity", { key, sign, pad: true, parity: 0.05 }, { key, signer }],
    ];
    const text = Array.from({ length: 15_000 }, (_, line) => `line ${line} of the text\n`).join("");

    test.each(cases)("browser to Node: %s", async (_, options, credentials) => {
      const written = await page.evaluate(async (options) => {
        const pieces = [];
        const sink = new WritableStream({ write: (piece) => void pieces.push(piece.slice()) });
        const archive = await writer.createArchive(sink, options);
        const text = Array.from({ length: 15_000 }, (_, line) => `line ${line} of the text\n`).join("");
        await archive.add("döcs/text.txt", new Blob([text]));
        await archive.add("stream.txt", new Blob(["streamed"]).stream());
        await archive.finish();
        return new Uint8Array(await new Blob(pieces).arrayBuffer());
      }, options);
      await using archive = await openArchive(written, credentials);
      expect(await archive.text("döcs/text.txt")).toBe(text);
      expect(await archive.text("stream.txt")).toBe("streamed");
      expect(archive.header.cipher).toBe(options.encrypt === false ? "none" : (options.cipher ?? ciphers[0]));
      expect(written.length < text.length / 2).toBe(options.codec !== "none");
      expect((await verifyArchive(archive)).ok).toBe(true);
    });

    test.each(cases)("Node to browser: %s", async (_, options, credentials) => {
      const archive = await createArchive(join(directory, "node.tuck"), { ...options, overwrite: true });
      await archive.add("döcs/text.txt", text);
      await archive.finish();
      const read = await page.evaluate(async (credentials) => {
        const archive = await reader.openArchive("node.tuck", credentials);
        return { text: await archive.text("döcs/text.txt"), ok: (await reader.verifyArchive(archive)).ok };
      }, credentials);
      expect(read).toEqual({ text, ok: true });
    });
  });

  describe("reading from another origin", () => {
    const key = generateKey();
    const content = randomBytes(8 << 20);

    beforeAll(async () => {
      const archive = await createArchive(join(directory, "far.tuck"), { key });
      await archive.add("large.bin", content);
      await archive.finish();
    });

    async function hostAndPage(cors) {
      const host = await startStaticServer(directory, { cors });
      const headers = { "content-security-policy": `${policy}; connect-src 'self' ${host.url}` };
      const site = await startStaticServer(directory, { headers });
      const visitor = await visit(site.url);
      onTestFinished(() => Promise.all([visitor.close(), host.close(), site.close()]));
      const read = (offset) =>
        visitor.evaluate(
          async ([url, key, offset]) => {
            globalThis.far ??= await reader.openArchive(url, { key, request: { retries: 0 } });
            return far.read("large.bin", { offset, length: 1000 });
          },
          [`${host.url}/far.tuck`, key, offset],
        );
      return { host, read };
    }

    test.each(["exposed", "hidden"])("takes a few small requests when CORS headers are %s", async (cors) => {
      const { host, read } = await hostAndPage(cors);
      expect(sha256(await read(5_000_000))).toBe(sha256(content.subarray(5_000_000, 5_001_000)));
      expect(host.requests.length).toBeLessThanOrEqual(6);
      expect(host.bytesSent).toBeLessThanOrEqual(512 << 10);
    });

    test("names CORS as a cause when the host does not allow it", async () => {
      const { read } = await hostAndPage(undefined);
      await expect(read(0)).rejects.toThrow(/CORS/);
    });
  });

  test("none of that broke the content security policy, which is in force", async () => {
    expect(await page.evaluate(() => violations)).toEqual([]);
    await page.evaluate(() => setTimeout("globalThis.evaluated = true"));
    await expect.poll(() => page.evaluate(() => violations), { timeout: 10_000 }).toEqual(["script-src eval"]);
  });
});
