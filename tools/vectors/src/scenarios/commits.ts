import { type Catalog, commitSample, newDraft, type Outcome } from "../catalog.js";
import type { CommitOptions, Draft } from "../draft.js";
import { encode } from "../encoding.js";
import { attributeFields } from "../entry.js";
import { usualSteps } from "../expectations.js";
import type { FrameChange } from "../log.js";
import { hex, unhex } from "../manifest.js";
import { dropLast, EVERY_ATTRIBUTE, file, flip, noise, PLAIN, prose } from "../samples.js";
import { constant, enumValue, layout } from "../spec.js";

/** Three commits that add, replace and remove. `options` are for each in turn. */
export function history(d: Draft, ...options: CommitOptions[]): void {
  d.add(file("kept", prose(100, "first commit")));
  d.add(file("removed", "soon gone"));
  d.add(file("replaced", "old"));
  d.commit({ time: "1000:1", message: hex("first"), ...options[0] });
  d.add(file("replaced", "new"));
  d.commit({ time: "2000:2", message: hex("second"), ...options[1] });
  d.items.delete(hex("removed"));
  d.add(file("twin", prose(100, "first commit")));
  d.commit({ time: "3000:3", message: hex("third"), ...options[2] });
}

/** FORMAT.md §7, but for signatures. */
export function commits(c: Catalog): void {
  finding(c);
  const at =
    (commit: number, ...options: CommitOptions[]) =>
    (d: Draft): Outcome => {
      history(d, ...options);
      return { open: { commit } };
    };
  const wrongMac = { frame: { footer: { mac: noise(32) } } };

  c.valid("history-newest", "C2 V5", "Three commits, opened at the newest.", (d) => history(d));
  for (const number of [1, 2, 3]) c.valid(`history-at-${number}`, "C7 C10", `Commit ${number} of three.`, at(number));
  c.valid("history-emptied", "§7", "The newest commit has removed every entry.", (d) => {
    commitSample(d);
    d.items.clear();
    d.commit();
  });

  c.invalidCommit("commit-mac", "C4", "The commit's MAC is wrong.", wrongMac);
  c.invalidCommit("commit-mac-plain", "C4", "An unencrypted commit's MAC is wrong.", wrongMac, PLAIN);
  c.invalid("commit-mac-last-bit", "C4", "The last bit of the MAC is flipped, and the CRC mended.", (d) =>
    commitSample(d, { frame: { damage: flip(-9) } }),
  );
  c.invalid("commit-mac-no-fallback", "C4", "The newest of three commits has a wrong MAC.", (d) =>
    history(d, {}, {}, wrongMac),
  );
  c.invalid(
    "commit-other-core",
    "C4",
    "An optional flag was set after the commit was made; the header MAC is right.",
    (d) => {
      commitSample(d);
      d.log.headerFields.optionalFlags = 2 ** 31;
    },
  );
  c.invalidCommit(
    "commit-altered-plain",
    "C4",
    "An unencrypted commit's time is altered, and the CRC mended.",
    { frame: { damage: flip(34) } },
    PLAIN,
  );
  c.invalid("previous-mac", "C4", "The commit asked for has a right hash and a wrong MAC.", at(1, wrongMac));

  const footers = { magic: noise(8), archiveId: noise(16), offset: 0 };
  for (const [field, value] of Object.entries(footers)) {
    const id = `previous-footer-${field === "archiveId" ? "id" : field}`;
    c.invalid(
      id,
      "C5",
      `An older commit's footer has the wrong \`${field}\`.`,
      at(1, { frame: { footer: { [field]: value } } }),
    );
  }
  c.invalid("previous-no-footer", "C5", "`previous` names a commit frame with a payload of 67 bytes.", (d) => {
    const previous = d.log.opaque(enumValue("frameKind", "commit"), noise(67));
    commitSample(d, { fields: { number: 2, previous } });
    return { open: { commit: 1 } };
  });

  c.invalidCommit("commit-number-0", "C7", "The commit's number is 0.", { fields: { number: 0 } });
  c.invalid("commit-number-skips", "C7", "Commit 4 follows commit 2.", at(1, {}, {}, { fields: { number: 4 } }));
  c.invalid("commit-number-repeats", "C7", "Commit 2 follows commit 2.", at(1, {}, {}, { fields: { number: 2 } }));
  c.invalid("content-without-blocks", "C8", "`contentLength` is 1, and there are no blocks.", (d) => {
    d.add(file("empty"));
    d.commit({ fields: { contentLength: 1 } });
  });
  c.invalid("blocks-without-content", "C8", "`contentLength` is 0, and there is a block that no file uses.", (d) => {
    d.add(file("empty"));
    d.store(prose(10));
    d.commit({ fields: { contentLength: 0 } });
  });

  c.valid("extensions-unknown", "C9", "Extensions of every type.", (d) =>
    commitSample(d, { fields: { extensions: attributeFields(EVERY_ATTRIBUTE) } }),
  );
  for (const [name, n] of Object.entries({ zero: 0, huge: layout.maxInteger })) {
    const settings = { blockSize: n, codec: n % 256, level: n && -(2 ** 52), padding: n % 256, parity: n };
    const fields = { settings, blockCount: n, entriesWritten: n, entriesRemoved: n };
    c.valid(`advice-${name}`, "C9", `Every advisory field is ${name}.`, (d) => commitSample(d, { fields }));
  }

  c.invalid("commit-4-of-3", "C10", "The caller asks for commit 4 of three.", at(4));
  c.invalid("commit-in-tail", "C10", "The caller asks for a commit that is torn.", (d) => {
    history(d);
    return { bytes: dropLast(d.log.bytes()), open: { commit: 3 }, features: ["tail"] };
  });
  const expect =
    (number: number, commit?: number) =>
    (d: Draft): Outcome => {
      history(d);
      return { open: { commit, expectCommit: hex(d.versions[number - 1].reference.hash) } };
    };
  c.valid("expect-newest", "C11", "The caller expects the newest commit's hash.", expect(3));
  c.valid("expect-older", "C11", "The caller opens commit 2 and expects its hash.", expect(2, 2));
  c.invalid("expect-superseded", "C11", "The caller expects commit 2, and the newest is 3.", expect(2));
  c.invalid("expect-newest-at-older", "C11", "The caller opens commit 2 and expects the hash of 3.", expect(3, 2));
  c.invalid("expect-rolled-back", "C11", "The file was cut back to the commit before the expected one.", (d) => {
    commitSample(d);
    const bytes = d.log.bytes();
    return { bytes, open: { expectCommit: hex(d.commit().reference.hash) } };
  });
}

/** Finding the newest commit. */
function finding(c: Catalog): void {
  const cut = (id: string, description: string, end: (d: Draft) => number): void =>
    c.invalid(id, "C1", description, (d) => {
      commitSample(d);
      return { bytes: d.log.bytes().subarray(0, d.log.header().length + end(d)) };
    });
  cut("header-alone", "A header and nothing else.", () => 0);
  cut("cut-in-data", "The file ends inside its first frame.", () => 50);
  cut("cut-before-commit", "The file ends where the commit would start.", (d) => d.newest.reference.offset);
  cut("cut-in-commit", "The only commit lacks its last byte.", (d) => d.log.offset - 1);

  const nearCommits: [string, string, FrameChange][] = [
    ["crc", "a wrong CRC", { crc: 0 }],
    ["magic", "a wrong footer magic", { footer: { magic: flip(7)(constant("footerMagic")) } }],
    ["id", "another archive's id", { footer: { archiveId: noise(16) } }],
    ["offset", "the offset of another frame", { footer: { offset: 0 } }],
    ["offset-2-64", "an offset of 2^64 − 1", { footer: { offset: 2n ** 64n - 1n } }],
    ["sync", "a wrong sync marker", { frameHeader: { sync: unhex("00000000") } }],
    ["kind", "kind `page`", { frameHeader: { kind: enumValue("frameKind", "page") } }],
    ["length", "a `length` of 2^63", { frameHeader: { length: 2n ** 63n } }],
  ];
  for (const [id, fault, frame] of nearCommits) {
    c.invalidCommit(`only-commit-${id}`, "C1", `The only commit has ${fault}.`, { frame });
    c.valid(`tail-commit-${id}`, "C2 C3", `The second commit has ${fault}, so the first is the newest.`, (d) => {
      commitSample(d);
      const end = d.log.offset;
      d.add(file("lost", "never committed"));
      d.commit({ frame });
      return { steps: usualSteps(d, d.versions[0], d.log.offset - end), features: ["tail"] };
    });
  }

  const tail = (id: string, description: string, make: (d: Draft) => Buffer): void =>
    c.valid(id, "C2 C3", description, (d) => {
      history(d);
      const bytes = make(d);
      d.tear(bytes);
      return { steps: usualSteps(d, d.newest, bytes.length), features: ["tail"] };
    });
  const firstCommit = (d: Draft): Buffer => d.log.frames.filter((frame) => frame.kind === "commit")[0].bytes;
  tail("tail-one-byte", "One byte follows the newest commit.", () => Buffer.of(10));
  tail("tail-torn-frame", "Half a data frame follows.", (d) =>
    d.log.build("data", prose(200), 0).bytes.subarray(0, 120),
  );
  tail("tail-65528-zeros", "The footer magic lies across the point 64 KiB from the end.", () => Buffer.alloc(65_528));
  tail("tail-long", "140,000 bytes follow.", () => Buffer.alloc(140_000, prose(1000)));
  tail("tail-footer-magics", "Twenty footer magics follow.", () => Buffer.alloc(160, constant("footerMagic")));
  tail("tail-replayed-commit", "A copy of the first commit frame follows the third.", firstCommit);
  tail("tail-copy-of-itself", "A copy of the whole archive follows.", (d) => d.log.bytes());
  tail("tail-other-archive", "Another archive follows.", () => otherArchive());
  tail("tail-footer-alone", "A footer follows whose offset names the newest commit.", (d) =>
    Buffer.concat([d.log.bytes().subarray(-72, -4), encode("u32", 0)]),
  );
  c.valid(
    "archive-in-archive",
    "C2",
    "An unencrypted archive holds another as a file.",
    (d) => void d.add(file("inner.tuck", otherArchive())),
    PLAIN,
  );
  c.invalid(
    "cut-after-inner-archive",
    "C1",
    "The file ends just where an archive stored in it ends.",
    (d) => {
      d.add(file("inner.tuck", otherArchive()));
      d.flush();
      return { bytes: d.log.bytes().subarray(0, -4) };
    },
    PLAIN,
  );
}

function otherArchive(): Buffer {
  const draft = newDraft("another archive", PLAIN);
  commitSample(draft);
  return draft.log.bytes();
}
