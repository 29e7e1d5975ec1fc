import { readFileSync } from "node:fs";
import { generateIdentity, generateSigningKeys } from "@tuckbox/crypto";
import { openArchive, readHeader } from "@tuckbox/reader";
import { changeKeys, vacuumArchive } from "@tuckbox/writer";
import { describe, expect, test } from "vitest";
import {
  append,
  collect,
  create,
  expectHolds,
  failsWith,
  key,
  noise,
  opened,
  packed,
  quickKdf,
  scratch,
} from "./archives.js";

const [mine, theirs] = await Promise.all([generateSigningKeys(), generateSigningKeys()]);

describe("signatures", () => {
  test.each([{ key }, { encrypt: false }])(
    "are checked against the keys that the caller trusts (%#)",
    async (options) => {
      const credentials = { key: options.key };
      const signed = await packed({ a: "1" }, { ...options, sign: mine.privateKey });
      await expectHolds(signed, { a: "1" }, { ...credentials, signer: [theirs.publicKey, mine.publicKey] });
      await failsWith(
        openArchive(signed, { ...credentials, signer: theirs.publicKey }),
        "ERR_SIGNATURE",
        /trusted key/,
      );
      await failsWith(
        openArchive(await packed({}, options), { ...credentials, signer: mine.publicKey }),
        "ERR_SIGNATURE",
        /not signed/,
      );
      await failsWith(openArchive(signed, { ...credentials, signer: [] }), "ERR_USAGE");
    },
  );

  test("are not lost by an append or a vacuum unless that is allowed, and then it is said", async () => {
    const file = scratch()("a.tuck");
    await create(file, { a: "1" }, { key, sign: mine.privateKey });
    const signers = await (await opened(file)).signers();
    await failsWith(append(file, { b: "2" }), "ERR_SIGNATURE", /unsigned/);
    await failsWith(vacuumArchive(file, { key }), "ERR_SIGNATURE", /unsigned/);
    expect(await append(file, { b: "2" }, { key, unsigned: true })).toMatchObject({ droppedSigners: signers });
    await failsWith(openArchive(file, { key, signer: mine.publicKey }), "ERR_SIGNATURE");
    await failsWith(append(file, {}, { key, signer: mine.publicKey, sign: mine.privateKey }), "ERR_SIGNATURE");

    expect(await append(file, {}, { key, sign: mine.privateKey })).toMatchObject({
      changed: true,
      addedSigners: signers,
    });
    expect(await append(file, {}, { key, sign: mine.privateKey })).toMatchObject({ changed: false });
    await vacuumArchive(file, { key, keep: 3, sign: mine.privateKey });
    expect((await collect((await opened(file)).history())).map((commit) => commit.signers)).toEqual([
      signers,
      [],
      signers,
    ]);
  });
});

describe("key slots", () => {
  test.each([false, true])(
    "a recipient's identity opens what was packed without it (post-quantum: %s)",
    async (postQuantum) => {
      const [{ identity, recipient }, other] = await Promise.all([
        generateIdentity({ postQuantum }),
        generateIdentity(),
      ]);
      const bytes = await packed({ a: "1" }, { recipient });
      await expectHolds(bytes, { a: "1" }, { identity });
      await failsWith(openArchive(bytes, { identity: other.identity }), "ERR_ENCRYPTION");
    },
  );

  test("change without touching the log, so signatures and children stay good", async () => {
    const at = scratch();
    const files = { a: noise(300_000) };
    await create(at("a.tuck"), files, { key, sign: mine.privateKey });
    await create(at("child.tuck"), files, { key, base: at("a.tuck") });
    const log = async () => readFileSync(at("a.tuck")).subarray((await readHeader(at("a.tuck"))).headerLength);
    const before = await log();
    expect(await changeKeys(at("a.tuck"), { key, add: { password: "new", kdf: quickKdf }, remove: [0] })).toMatchObject(
      [{ type: "argon2id" }],
    );
    expect((await log()).equals(before)).toBe(true);
    await failsWith(openArchive(at("a.tuck"), { key }), "ERR_ENCRYPTION");
    await expectHolds(at("a.tuck"), files, { password: "new", signer: mine.publicKey });
    await expectHolds(at("child.tuck"), files, { key, password: "new" });
    await failsWith(changeKeys(at("a.tuck"), { password: "new", remove: [0] }), "ERR_USAGE", /last key slot/);
    await failsWith(changeKeys(at("a.tuck"), { password: "new", remove: [1] }), "ERR_USAGE", /no such slot/);
  });
});
