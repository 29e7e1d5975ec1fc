import { defaultLimits } from "@tuckbox/format";
import { Decoder, decodeEntry, Encoder, entryDetail, writeEntry } from "@tuckbox/format/internal";
import { expect, test } from "vitest";

const outline = {
  type: "file",
  mode: 0o644,
  uid: 1,
  gid: 2,
  size: 9,
  extents: [{ volume: 0, offset: 2 ** 40, length: 9 }],
};
const disk = { ...outline, mtimeNs: 1_999_999_999n, sha256: new Uint8Array(32).fill(7) };
const full = { ...disk, changeStamp: { ctimeNs: -1n, inode: 2n ** 63n }, mimeType: "a/b", attributes: { c: true } };
const encoded = writeEntry(new Encoder(), full).view();
const decode = (bytes, detail) => decodeEntry(new Decoder(bytes, "entry"), defaultLimits, detail);

test.each(Object.entries({ outline, disk, full }))("an entry in %s detail has just those fields", (name, expected) => {
  expect(decode(encoded, entryDetail[name])).toEqual(expected);
});

test("less detail hides no fault", () => {
  const verdict = (bytes, detail) => {
    try {
      decode(bytes, detail);
      return "sound";
    } catch (error) {
      return error.message;
    }
  };
  const seen = new Set();
  for (let at = 0; at < encoded.length; at++) {
    for (const bytes of [encoded.subarray(0, at), ...[0, 0x7f, 0xff].map((byte) => encoded.with(at, byte))]) {
      const expected = verdict(bytes, entryDetail.full);
      expect([verdict(bytes, entryDetail.outline), verdict(bytes, entryDetail.disk)]).toEqual([expected, expected]);
      seen.add(expected);
    }
  }
  expect([...seen].join()).toMatch(/nanoseconds.*not UTF-8/);
});
