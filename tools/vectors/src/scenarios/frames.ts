import { type Catalog, commitSample } from "../catalog.js";
import { be64, encode } from "../encoding.js";
import { sha256 } from "../keys.js";
import type { FrameChange } from "../log.js";
import { unhex } from "../manifest.js";
import { file, flip, noise, PLAIN, prose, topPage } from "../samples.js";
import { enumValue } from "../spec.js";

/** FORMAT.md §5. */
export function frames(c: Catalog): void {
  /** The same fault in a data frame and in a page. */
  const both = (id: string, rule: string, description: string, frame: FrameChange): void => {
    c.invalid(`data-${id}`, rule, `A data frame ${description}.`, (d) => {
      // With no `sha256`, whose check would hide a missing F2.
      d.place(file("a.txt"), [d.store(prose(300))]);
      d.commit({ data: frame });
    });
    c.invalidCommit(`page-${id}`, rule, `A page frame ${description}.`, { page: topPage("entries", { frame }) });
  };
  const previous = (id: string, rule: string, description: string, frame: FrameChange): void =>
    c.invalid(`previous-${id}`, rule, `The older of two commits ${description}.`, (d) => {
      commitSample(d, { frame });
      d.commit();
      return { open: { commit: 1 } };
    });

  both("reference-19-bytes", "F1", "is referred to as 19 bytes long", { reference: { length: 19 } });
  both("reference-past-end", "F1", "is referred to at offset 2^53 − 1", { reference: { offset: 2 ** 53 - 1 } });
  c.invalid("reference-into-commit", "F1", "The entries' page is said to end one byte into the commit.", (d) => {
    commitSample(d, { page: topPage("entries", { frame: { frameLength: 200, reference: { length: 201 } } }) });
  });
  c.invalid(
    "reference-behind-commit",
    "F1",
    "A sound data frame lies in the tail, behind the commit that uses it.",
    (d) => {
      const { bytes } = d.log.build("data", prose(50), 0);
      const frame = { offset: 1000, length: bytes.length, hash: sha256(bytes) };
      d.blocks.push({ key: be64(0), value: encode("block", { length: 50, frame }) });
      d.contentLength = 50;
      d.place(file("a"), [{ source: 1, offset: 0, length: 50 }]);
      d.commit();
      d.tear(Buffer.concat([Buffer.alloc(frame.offset - d.log.offset), bytes]));
      return { features: ["tail"] };
    },
  );
  previous("reference-ahead", "F1", "is referred to at an offset behind the newer", { reference: { offset: 5000 } });

  both("hash", "F2", "is sound, but its reference has another hash", { reference: { hash: noise(32) } });
  both("ciphertext-damaged", "F2", "has a flipped bit and a mended CRC; the hash is checked first", {
    damage: flip(50),
  });
  both("sync-damaged", "F2", "has a flipped bit in its sync marker; the hash is checked first", { damage: flip(0) });
  c.invalid(
    "plain-data-damaged",
    "F2",
    "Unencrypted content with no `sha256` is altered, and the CRC mended.",
    (d) => {
      d.place(file("a"), [d.store(prose(100))]);
      d.commit({ data: { damage: flip(50) } });
    },
    PLAIN,
  );
  c.invalidCommit(
    "plain-page-damaged",
    "F2",
    "An unencrypted path is altered, and the CRC mended.",
    { page: topPage("entries", { frame: { damage: flip(39) } }) },
    PLAIN,
  );
  c.invalidCommit("block-table-hash", "F2", "The block table's root has another hash.", {
    page: topPage("blocks", { frame: { reference: { hash: noise(32) } } }),
  });
  previous("hash", "F2", "is sound, but `previous` has another hash", { reference: { hash: noise(32) } });

  const sync = { frameHeader: { sync: unhex("f7544b47") } };
  both("sync", "F3", "has a wrong sync marker", sync);
  both("reserved", "F3", "has a `reserved` of 256", { frameHeader: { reserved: 256 } });
  c.invalidCommit("commit-reserved", "F3", "The commit frame's `reserved` is 1.", {
    frame: { frameHeader: { reserved: 1 } },
  });
  previous("sync", "F3", "has a wrong sync marker", sync);

  const kind = (name: string): FrameChange => ({ frameHeader: { kind: enumValue("frameKind", name) } });
  c.invalidCommit("data-kind-page", "F4", "The block table refers to a page frame.", { data: kind("page") });
  c.invalidCommit("page-kind-data", "F4", "A root refers to a data frame.", {
    page: topPage("entries", { frame: kind("data") }),
  });
  both("kind-parity", "F4", "is marked as parity", kind("parity"));
  previous("kind-page", "F4", "is marked as a page", kind("page"));

  both("length-short", "F5", "has a `length` one too low", { frameLength: 400, frameHeader: { length: 379 } });
  both("length-high-bits", "F5", "has a `length` 2^32 too high", {
    frameLength: 400,
    frameHeader: { length: 2 ** 32 + 380 },
  });
}
