import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import { defaultLimits, formatVersion } from "@tuckbox/format";
import * as format from "@tuckbox/format/internal";
import { describe, expect, test } from "vitest";

const spec = (name) => readFileSync(new URL(`../../../spec/${name}`, import.meta.url), "utf8");
const layout = JSON.parse(spec("layout.json"));
const { Encoder, toHex } = format;

/** The marked tables of FORMAT.md, in the shape of layout.json. */
function proseTables() {
  const found = { constants: {}, enums: {}, structs: {}, records: {}, limits: {}, errors: [] };
  for (const [, kind, name, table] of spec("FORMAT.md").matchAll(/<!-- (\w+)(?:: (\w+))? -->\n((?:\|.*\n)+)/g)) {
    const rows = table
      .trim()
      .split("\n")
      .slice(2)
      .map((row) =>
        row
          .split("|")
          .slice(1, -1)
          .map((cell) => cell.trim().replaceAll("`", "")),
      );
    if (kind === "struct") found.structs[name] = rows.map(([at, name, type]) => ({ at: Number(at), name, type }));
    else if (kind === "record")
      found.records[name] = rows.map(([name, type, when]) => ({ name, type, ...(when && { when }) }));
    else if (kind === "enum")
      found.enums[name] = Object.fromEntries(rows.map(([value, name]) => [name, Number(value)]));
    else if (kind === "limits") found.limits = Object.fromEntries(rows.map(([name, value]) => [name, Number(value)]));
    else if (kind === "constants")
      found.constants = Object.fromEntries(rows.map(([name, hex]) => [name, hex.replaceAll(" ", "")]));
    else found.errors = rows.map(([code]) => code);
  }
  return found;
}

const widthOf = (type) => Number(/^bytes\[(\d+)\]$/.exec(type)?.[1] ?? type.slice(1) / 8);
const sizeOf = (struct) => layout.structs[struct].reduce((sum, { type }) => sum + widthOf(type), 0);

/** Encodes a struct or record from layout.json alone. A field is present if `values` has it. */
function encode(name, values, to = new Encoder()) {
  const fields = layout.structs[name] ?? layout.records[name];
  expect(Object.keys(values).filter((key) => !fields.some((field) => field.name === key))).toEqual([]);
  for (const { name: field, type, when } of fields) {
    const value = values[field];
    if (value === undefined) expect(when, `${name}.${field} is optional`).toBeDefined();
    else if (type === "attributes") {
      to.varint(value.length);
      for (const item of value) encode("attribute", item, to);
    } else if (type.startsWith("extent["))
      for (const { last, ...item } of value)
        last ? to.varint(item.source).varint(item.offset) : encode("extent", item, to);
    else if (type.startsWith("bytes[")) to.bytes(value.subarray(0, widthOf(type)));
    else if (layout.records[type]) encode(type, value, to);
    else if (typeof value === "bigint") to.i64(value);
    else to[type](value);
  }
  return to.view();
}

const filler = (byte, length = 32) => new Uint8Array(length).fill(byte);
const reference = { offset: 300, length: 70_000, hash: filler(1) };

describe("FORMAT.md", () => {
  test.each(Object.entries(proseTables()))("has the %s of layout.json", (kind, tables) => {
    expect(tables).toEqual(layout[kind]);
  });

  test("has no gap in a struct", () => {
    for (const fields of Object.values(layout.structs)) {
      const ends = fields.map(({ at, type }) => at + widthOf(type));
      expect(fields.map(({ at }) => at)).toEqual([0, ...ends.slice(0, -1)]);
    }
  });

  test("spells each label as layout.json does", () => {
    expect(new Set(spec("FORMAT.md").match(/(?<=")tuckbox v1 \w+(?=")/g))).toEqual(
      new Set(Object.values(layout.labels)),
    );
  });
});

describe("the package", () => {
  test("has the constants of layout.json", () => {
    expect({
      version: formatVersion,
      coreLength: format.sizes.core,
      maxInlineExtents: format.maxInlineExtents,
      maxSignatures: format.maxSignatures,
      labels: format.labels,
      limits: defaultLimits,
      constants: {
        headerMagic: toHex(format.headerMagic),
        syncMarker: toHex(format.syncMarker),
        footerMagic: toHex(format.footerMagic),
      },
      enums: {
        attributeType: format.attributeTypeIds,
        cipher: format.cipherIds,
        slotType: format.slotTypeIds,
        frameKind: format.frameKinds,
        codec: format.codecIds,
        table: format.tableIds,
        entryType: format.entryTypeIds,
      },
    }).toEqual({ ...layout, maxInteger: undefined, structs: undefined, records: undefined, errors: undefined });
    for (const struct of ["header", "headerTrailer", "frameHeader", "blockHeader", "signature", "footer"]) {
      expect(format.sizes[struct], struct).toBe(sizeOf(struct));
    }
  });

  test("lays out a header and its slots as layout.json says", () => {
    const wrapping = { salt: filler(3, 16), wrapped: filler(4, 60) };
    const slots = [
      { type: "key", ...wrapping },
      { type: "argon2id", memory: 70_000, passes: 2, lanes: 3, ...wrapping },
      { type: "pbkdf2", rounds: 9, ...wrapping },
    ];
    const fields = {
      cipher: "chacha20-poly1305",
      optionalFlags: 5,
      archiveId: filler(6, 16),
      commitment: filler(7),
      slots,
    };
    const { bytes } = format.encodeHeader(fields, () => filler(8), crc32);
    const { slots: _, ...start } = {
      ...fields,
      magic: format.headerMagic,
      version: 1,
      cipher: 2,
      reserved: 0,
      requiredFlags: 0,
    };
    const to = new Encoder().bytes(encode("header", { ...start, headerLength: bytes.length, slotCount: 3 }));
    for (const { type, ...body } of slots) {
      encode("slot", { type: layout.enums.slotType[type], length: sizeOf(`${type}Slot`) }, to);
      encode(`${type}Slot`, body, to);
    }
    expect(bytes).toEqual(encode("headerTrailer", { mac: filler(8), crc: crc32(bytes.subarray(0, -4)) }, to));
    expect(format.decodeHeader(bytes, defaultLimits, crc32)).toEqual({ ...fields, bytes });
  });

  test("lays out frames, blocks and footers as layout.json says", () => {
    expect(format.encodeFrameHeader(2, 5, 2 ** 33)).toEqual(
      encode("frameHeader", { sync: format.syncMarker, kind: 2, codec: 5, reserved: 0, length: 2 ** 33 }),
    );
    const block = { position: 2 ** 40, length: 9, storedLength: 7 };
    expect(format.encodeBlockHeader(block)).toEqual(encode("blockHeader", block));
    const footer = { archiveId: filler(2, 16), offset: 2 ** 35, signatureCount: 3, mac: filler(9) };
    expect(
      format.decodeFooter(
        new Encoder()
          .bytes(encode("footer", { ...footer, magic: format.footerMagic }))
          .u32(0)
          .view(),
      ),
    ).toEqual(footer);
  });

  test("lays out a commit as layout.json says", () => {
    const root = (count) => ({ count, page: reference });
    const settings = { blockSize: 4096, codec: 1, level: -3, padding: 1, parity: 50 };
    const shared = {
      number: 2,
      previous: reference,
      contentLength: 11,
      entries: root(1),
      blocks: root(2),
      chunks: root(3),
      volumes: { count: 0 },
    };
    Object.assign(shared, { blockCount: 5, entriesWritten: 6, entriesRemoved: 7, settings, message: "é" });
    const commit = {
      ...shared,
      timeNs: -1n,
      skipped: { length: 4, hash: filler(2) },
      metadata: { a: "x", b: -2, c: true, d: filler(1, 2) },
      extensions: {},
    };
    const metadata = [
      { name: "a", type: 1, string: "x" },
      { name: "b", type: 2, integer: -2n },
      { name: "c", type: 3, boolean: 1 },
      { name: "d", type: 4, bytes: filler(1, 2) },
    ];
    const time = { seconds: -1, nanoseconds: 999_999_999 };
    const bytes = encode("commit", {
      ...shared,
      time,
      skippedLength: 4,
      skippedHash: filler(2),
      metadata,
      extensions: [],
    });
    expect(format.encodeCommit(commit)).toEqual(bytes);
    expect(format.decodeCommit(bytes, defaultLimits)).toEqual(commit);
  });

  test("lays out pages and their records as layout.json says", () => {
    const shared = {
      mode: 0o644,
      uid: 1,
      gid: 2,
      linkGroup: 3,
      mimeType: "a/b",
      flags: 4,
      size: 500,
      sha256: filler(5),
    };
    const entry = {
      ...shared,
      type: "file",
      mtimeNs: 1_000_000_002n,
      changeStamp: { ctimeNs: 3n, inode: 2n ** 64n - 1n },
      attributes: { k: false },
    };
    entry.extents = [
      { volume: -1, offset: 0, length: 200 },
      { volume: 2, offset: 130, length: 300 },
    ];
    const bytes = encode("entry", {
      ...{
        ...shared,
        type: 1,
        fields: 511,
        mtime: { seconds: 1, nanoseconds: 2 },
        ctime: { seconds: 0, nanoseconds: 3 },
        inode: -1n,
      },
      attributes: [{ name: "k", type: 3, boolean: 0 }],
      extentCount: 2,
      extents: [
        { source: 0, length: 200 },
        { source: 3, offset: 130, last: true },
      ],
    });
    expect(format.writeEntry(new Encoder(), entry).view()).toEqual(bytes);
    expect(format.decodeEntry(new format.Decoder(bytes, "entry"), defaultLimits)).toEqual(entry);

    const volume = { archiveId: filler(1, 16), commit: reference, name: "p.tuck" };
    expect(format.writeVolumeRecord(new Encoder(), volume).view()).toEqual(encode("volume", volume));
    expect(format.writeChunkRecord(new Encoder(), { length: 9, hash: filler(2) }).view()).toEqual(
      encode("chunk", { length: 9, hash: filler(2) }),
    );
    expect(format.writeBlockRecord(new Encoder(), { length: 9, frame: reference }).view()).toEqual(
      encode("block", { length: 9, frame: reference }),
    );

    const page = new format.PageEncoder();
    const expected = new Encoder().bytes(encode("page", { table: 1, level: 0, count: 2 }));
    for (const [key, shared] of [
      ["ab", 0],
      ["ac", 1],
    ]) {
      page.add(key, bytes);
      encode("pageRecord", { shared, suffix: Buffer.from(key.slice(shared)), value: bytes }, expected);
    }
    expect(page.finish("entries", 0)).toEqual(expected.view());
  });
});
