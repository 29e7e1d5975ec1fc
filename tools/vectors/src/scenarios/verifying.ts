import { type Catalog, commitSample } from "../catalog.js";
import type { CommitOptions, Draft } from "../draft.js";
import { EMPTY } from "../encoding.js";
import { sha256 } from "../keys.js";
import { hex, unhex } from "../manifest.js";
import { addZero, file, firstValue, flip, noise, prose, topPage, VERIFY } from "../samples.js";
import { enumValue } from "../spec.js";
import { history } from "./commits.js";

const PARITY = enumValue("frameKind", "parity");

/** FORMAT.md §12. */
export function verifying(c: Catalog): void {
  const invalid = (id: string, rule: string, description: string, build: (d: Draft) => unknown, error?: string): void =>
    c.invalid(id, rule, description, (d) => {
      build(d);
      return { steps: VERIFY, error, features: rule === "V1" ? ["tail"] : [] };
    });
  const afterCrash = (d: Draft, options: CommitOptions = {}): void => {
    commitSample(d);
    d.tear(d.log.build("data", prose(200), 300).bytes.subarray(0, 90));
    d.add(file("b", "added after the crash"));
    d.commit(options);
  };

  invalid("verify-tail", "V1", "A byte follows the newest commit.", (d) => {
    commitSample(d);
    d.tear(Buffer.of(0));
  });
  invalid("verify-tail-whole-frame", "V1", "A whole frame follows the newest commit.", (d) => {
    commitSample(d);
    d.log.write("data", prose(20), 300);
  });

  c.valid("skipped-bytes", "V2", "A commit accounts for the torn frame before it.", (d) => afterCrash(d));
  c.valid("skipped-after-header", "V2", "The first commit accounts for torn bytes after the header.", (d) =>
    d.tear(noise(33)),
  );
  c.valid("skipped-torn-commit", "V2", "The skipped bytes are whole frames and a commit that lacks a byte.", (d) => {
    commitSample(d);
    const data = d.log.build("data", prose(20), 300).bytes;
    d.tear(data);
    d.tear(d.log.build("commit", noise(90), 0).bytes.subarray(0, -1));
    d.commit();
  });
  invalid("skipped-hash", "V2", "`skippedHash` is wrong.", (d) =>
    afterCrash(d, { fields: { skippedHash: noise(32) } }),
  );
  invalid("skipped-past-commit", "V2", "The skipped bytes run past the commit's start.", (d) =>
    afterCrash(d, { fields: { skippedLength: 2 ** 40 } }),
  );
  invalid("skipped-hash-older", "V2", "An older commit's `skippedHash` is wrong.", (d) => {
    afterCrash(d, { fields: { skippedHash: noise(32) } });
    d.commit();
  });

  invalid("verify-data-crc", "V3", "A data frame has a wrong CRC, which its hash covers.", (d) =>
    commitSample(d, { data: { crc: 0 } }),
  );
  invalid("verify-older-commit-crc", "V3", "An older commit frame has a wrong CRC, which its hash covers.", (d) =>
    history(d, { frame: { crc: 0 } }),
  );
  invalid("verify-parity-crc", "V3", "A parity frame has a wrong CRC.", (d) =>
    d.log.opaque(PARITY, noise(40), { crc: 0 }),
  );
  invalid("verify-sync", "V3", "A frame that nothing refers to has a wrong sync marker.", (d) =>
    d.log.opaque(PARITY, noise(40), { frameHeader: { sync: unhex("f7544b00") } }),
  );
  invalid("verify-frame-overruns", "V3", "A frame that nothing refers to runs past the commit.", (d) =>
    d.log.opaque(PARITY, noise(40), { frameHeader: { length: 5000 } }),
  );
  invalid("verify-stray-bytes", "V3", "Three bytes between commits are neither a frame nor skipped.", (d) => {
    commitSample(d);
    d.log.append(noise(3));
    d.commit();
  });
  invalid("verify-stray-bytes-older", "V3", "Stray bytes lie before the first of three commits.", (d) => {
    d.log.append(noise(64));
    history(d);
  });

  c.valid("parity-frames", "V4", "Parity frames, with payloads that mean nothing, lie among the others.", (d) => {
    d.log.opaque(PARITY, noise(100));
    commitSample(d);
    d.add(file("b", prose(50, "second commit")));
    d.flush();
    d.log.opaque(PARITY, noise(500));
    d.commit();
  });
  c.valid("frames-unknown-kind", "V4", "Frames of kinds 0 and 200, one empty and one with an unknown codec.", (d) => {
    d.log.opaque(0, EMPTY);
    d.log.opaque(200, noise(50), { frameHeader: { codec: 200 } });
  });
  c.valid(
    "frame-unreferenced",
    "V3",
    "A sound data frame that no table names.",
    (d) => void d.log.write("data", prose(20), 0),
  );

  const wrongHash = { reference: { hash: noise(32) } };
  invalid(
    "verify-older-page",
    "V5 F2",
    "The first commit's entry page has the wrong hash.",
    (d) => history(d, { page: topPage("entries", { frame: wrongHash }) }),
    "ERR_CHECKSUM",
  );
  invalid(
    "verify-older-mac",
    "V5 C4",
    "The first commit has a wrong MAC.",
    (d) => history(d, { frame: { footer: { mac: noise(32) } } }),
    "ERR_AUTHENTICATION",
  );
  invalid(
    "verify-older-entry",
    "V5 N1",
    'The first commit has an entry "..", which the second removes.',
    (d) => {
      d.add(file(".."));
      d.commit();
      d.items.delete(hex(".."));
      d.commit();
    },
    "ERR_FORMAT",
  );
  invalid(
    "verify-commit-numbers",
    "V5 C7",
    "Commit 4 follows commit 2.",
    (d) => history(d, {}, {}, { fields: { number: 4 } }),
    "ERR_FORMAT",
  );
  invalid(
    "verify-unused-block",
    "V5 B3",
    "A block that no file uses has a wrong tag.",
    (d) => {
      d.store(prose(40));
      d.flush({ block: flip(-1) });
    },
    "ERR_AUTHENTICATION",
  );
  invalid(
    "verify-file-hash",
    "V5 N12",
    "A file's `sha256` is wrong.",
    (d) => d.add(file("a", "hello"), { sha256: noise(32) }),
    "ERR_CHECKSUM",
  );

  const content = prose(300);
  const chunk =
    (offset: number, length: number, hash = sha256(content.subarray(offset, offset + length))) =>
    (d: Draft): void => {
      d.add(file("a", content));
      d.listChunk(0, offset, length, hash);
    };
  c.valid("chunk-to-the-end", "V6 V7", "A chunk spans blocks and ends at `contentLength`.", chunk(10, 290), {
    blockSize: 128,
  });
  invalid("chunk-length-0", "V6", "A chunk has length 0.", chunk(10, 0));
  invalid("chunk-past-content", "V6", "A chunk ends one byte past `contentLength`.", chunk(10, 291));
  invalid("chunk-hash", "V7", "A chunk's hash is wrong.", chunk(10, 100, noise(32)));
  invalid("chunk-key-8-bytes", "T9", "A key of the chunk table has 8 bytes.", (d) => {
    chunk(0, 100)(d);
    d.chunks[0].key = Buffer.alloc(8);
  });
  invalid("chunk-record-extra-byte", "E4", "A byte follows a `chunk` record.", (d) => {
    chunk(0, 100)(d);
    d.commit({ page: topPage("chunks", firstValue(addZero)) });
  });
}
