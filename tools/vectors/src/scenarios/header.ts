import { type Catalog, commitSample, type Options } from "../catalog.js";
import { EMPTY, type Fields } from "../encoding.js";
import type { Edit } from "../log.js";
import { unhex } from "../manifest.js";
import { directory, flip, KEY, KEY_SLOT, PLAIN } from "../samples.js";

/** FORMAT.md §3. */
export function header(c: Catalog): void {
  const fields = (id: string, rule: string, description: string, changed: Fields, options?: Options): void =>
    c.invalid(id, rule, description, (d) => void Object.assign(d.log.headerFields, changed), options);
  const damaged = (id: string, rule: string, description: string, edit: Edit): void =>
    c.invalid(id, rule, description, (d) => {
      commitSample(d);
      return { bytes: edit(d.log.bytes()) };
    });
  const cut = (id: string, rule: string, description: string, length: number): void =>
    damaged(id, rule, description, (bytes) => bytes.subarray(0, length));

  damaged("file-empty", "H1", "A file of no bytes.", () => EMPTY);
  cut("magic-cut-short", "H1", "Seven bytes of the magic, and no more.", 7);
  fields("magic-last-byte", "H1", "The last byte of the magic is wrong.", { magic: unhex("89544b420d0a1a0b") });
  fields("magic-seven-bit", "H1", "The magic has lost its top bit.", { magic: unhex("09544b420d0a1a0a") });
  damaged("magic-line-ends", "H1", "A text transfer has dropped the CR.", (bytes) =>
    Buffer.concat([bytes.subarray(0, 4), bytes.subarray(5)]),
  );
  damaged("html-page", "H1", "An error page saved in the archive's place.", () =>
    Buffer.from(`<!doctype html><title>404</title>${"<p>Not found</p>".repeat(10)}\n`),
  );

  for (const version of [0, 257, 65_535]) fields(`version-${version}`, "H2", `The version is ${version}.`, { version });
  damaged("version-short-file", "H2", "Version 257, in a file too short for a version 1 header.", (bytes) =>
    Buffer.concat([bytes.subarray(0, 8), unhex("01010000")]),
  );

  cut("header-only-magic", "H3", "The file ends after the magic.", 8);
  cut("header-75-bytes", "H3", "The file ends inside `slotCount`.", 75);
  cut("header-cut-in-slot", "H3", "The file ends inside a slot.", 130);
  cut("header-cut-in-crc", "H3", "The header lacks its last byte.", 192);
  fields("header-length-past-end", "H3", "`headerLength` is more than the file has.", { headerLength: 100_000 });

  c.valid("header-112-bytes", "H4 H11", "The shortest header: no cipher and no slots.", () => {}, PLAIN);
  fields("header-length-111", "H4", "`headerLength` is 111.", { headerLength: 111 }, PLAIN);
  fields("header-length-0", "H4", "`headerLength` is 0.", { headerLength: 0 });

  fields("header-crc", "H5", "The header's CRC is wrong.", { crc: 0 });
  fields("header-crc-plain", "H5", "An unencrypted header's CRC is wrong.", { crc: 0 }, PLAIN);
  damaged("header-bit-flip", "H5", "A flipped bit looks like a required flag; the CRC is checked first.", flip(12));

  fields("required-flag-sealed", "H6", "Required flag 31 is set in an encrypted archive.", { requiredFlags: 2 ** 31 });
  fields("required-flag-31", "H6", "Required flag 31 is set.", { requiredFlags: 2 ** 31 }, PLAIN);
  c.valid("optional-flag-31", "H7", "Optional flag 31 is set.", (d) => {
    d.log.headerFields.optionalFlags = 2 ** 31;
  });
  fields("cipher-200", "H8", "The cipher is 200.", { cipher: 200 });
  fields("cipher-255", "H8", "The cipher is 255.", { cipher: 255 });
  fields("header-reserved", "H9", "`reserved` is 1.", { reserved: 1 });

  fields("slot-count-too-high", "H10", "`slotCount` is 2, and there is one slot.", { slotCount: 2 });
  fields("slot-count-too-low", "H10", "`slotCount` is 1 of two.", { slotCount: 1 }, { slots: [KEY_SLOT, KEY_SLOT] });
  c.invalid("slots-extra-byte", "H10", "A byte lies between the slots and the trailer.", (d) => {
    d.log.slack = Buffer.of(0);
  });
  c.invalid("slot-into-trailer", "H10", "A slot's body takes a byte of the trailer.", (d) => {
    d.log.slots.push({ type: 200, body: Buffer.alloc(4), length: 5 });
  });
  c.invalid("slot-length-2-32", "H10", "A slot's length is 2^32 − 1.", (d) => {
    d.log.slots.push({ type: 200, body: EMPTY, length: 2 ** 32 - 1 });
  });

  c.invalid(
    "slot-without-cipher",
    "H11",
    "Cipher `none` with a slot.",
    (d) => void d.log.slots.push({ type: 200, body: EMPTY }),
    PLAIN,
  );
  c.invalid("cipher-without-slot", "H11", "A cipher with no slot.", () => ({ open: { keys: [KEY] } }), { slots: [] });
  c.valid("archive-id-zero", "§3", "A reproducible archive, whose id is all zero.", (d) => void d.add(directory("a")), {
    ...PLAIN,
    archiveId: Buffer.alloc(16),
  });
}
