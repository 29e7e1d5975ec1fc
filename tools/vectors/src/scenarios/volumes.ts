import { type Catalog, newDraft, type Options, type Outcome } from "../catalog.js";
import type { CommitOptions, Draft } from "../draft.js";
import type { Fields } from "../encoding.js";
import type { Extent } from "../entry.js";
import { listStep, rangeStep, readStep } from "../expectations.js";
import { sha256 } from "../keys.js";
import { hex, unhex } from "../manifest.js";
import {
  addZero,
  file,
  firstValue,
  flip,
  KEY,
  noise,
  OTHER_KEY,
  OTHER_KEY_SLOT,
  PLAIN,
  prose,
  topPage,
} from "../samples.js";
import { signer } from "../signatures.js";
import { layout } from "../spec.js";

/** An archive with 500 bytes of content in two blocks. */
export function parentDraft(name: string, options: Options = {}, commit: CommitOptions = {}): Draft {
  const parent = newDraft(`volume ${name}`, { blockSize: 256, ...options });
  parent.add(file("in-parent", prose(500, name)));
  parent.commit(commit);
  return parent;
}

const inVolume = (number: number, offset = 100, length = 300): Extent => ({ source: number + 1, offset, length });

/** Makes `d` thin: one file of its own, and one from `parent`. */
export function thin(d: Draft, parent: Draft, fields: Fields = {}): void {
  d.pin(1, parent, fields);
  d.add(file("own", "in the child"));
  d.place(file("shared"), [inVolume(1)]);
}

/** FORMAT.md §11. */
export function volumes(c: Catalog): void {
  const parent = parentDraft("parent");
  const sound = c.volume("parent", parent.log.bytes());
  const given = (...volumes: string[]): Outcome => ({ open: { volumes } });
  const over =
    (volume: Draft, ...files: string[]) =>
    (d: Draft): Outcome => {
      thin(d, volume);
      return given(...files);
    };

  const later = parentDraft("parent");
  later.add(file("newer", "added after the child was made"));
  later.commit({ frame: { footer: { mac: noise(32) } } });
  later.tear(noise(30));
  const fork = newDraft("volume parent", { blockSize: 256 });
  fork.add(file("in-parent", prose(500, "forked")));
  fork.commit();
  const forked = c.volume("parent-forked", fork.log.bytes());
  const plain = parentDraft("plain", PLAIN);
  const plainFile = c.volume("plain", plain.log.bytes());
  const locked = parentDraft("other key", { slots: [OTHER_KEY_SLOT] });
  const lockedFile = c.volume("other-key", locked.log.bytes());
  const middle = newDraft("volume middle");
  thin(middle, parent);
  middle.commit();
  const middleFile = c.volume("middle", middle.log.bytes());

  c.valid("thin", "P1", "One file's extents lie in a volume, in the archive and in the volume again.", (d) => {
    thin(d, parent, { name: "parent.tuck" });
    d.place(file("mixed"), [inVolume(1, 0, 10), d.store(noise(10)), inVolume(1, 250, 250)]);
    d.listChunk(1, 100, 300, sha256(prose(500, "parent").subarray(100, 400)));
    return given(sound);
  });
  c.valid(
    "thin-no-own-content",
    "P1",
    "An unencrypted archive whose only content is in volume 1000.",
    (d) => {
      d.pin(1000, plain, { name: "... é" });
      d.place(file("a"), [inVolume(1000)]);
      return given(plainFile);
    },
    PLAIN,
  );
  c.valid("thin-two-ancestors", "P1", "Volumes 2 and 7 are a parent and its parent, given in the other order.", (d) => {
    d.pin(2, middle);
    d.pin(7, parent);
    d.place(file("a"), [inVolume(2, 0, 12), inVolume(7)]);
    return given(sound, middleFile);
  });
  c.valid("thin-parent-is-thin", "P3", "The volume's own volume is missing, and plays no part.", (d) => {
    d.pin(1, middle);
    d.place(file("a"), [inVolume(1, 3, 9)]);
    return given(middleFile);
  });
  c.valid(
    "thin-parent-grew",
    "P3",
    "The volume has since gained a commit with a wrong MAC, and a tail.",
    over(parent, c.volume("parent-later", later.log.bytes())),
  );
  c.valid(
    "thin-among-others",
    "P3",
    "Another archive, junk, and a fork with the same id come before the volume.",
    over(parent, plainFile, c.volume("junk", noise(300)), forked, sound),
  );
  c.valid(
    "thin-plain-parent",
    "P3",
    "An encrypted archive has an unencrypted volume: K6 does not apply.",
    over(plain, plainFile),
  );
  c.valid("thin-two-keys", "P3", "The volume has another key, which the caller gives too.", (d) => {
    thin(d, locked);
    return { open: { keys: [KEY, OTHER_KEY], volumes: [lockedFile] } };
  });
  c.valid(
    "thin-signed",
    "P3",
    "A signed and expected commit has an unsigned volume: C11 and C12 do not apply.",
    (d) => {
      const trusted = signer("trusted");
      thin(d, parent);
      const expectCommit = hex(d.commit({ frame: { signers: [trusted] } }).reference.hash);
      return { open: { volumes: [sound], signers: [hex(trusted.publicKey)], expectCommit } };
    },
  );
  c.valid(
    "volume-missing-rest-readable",
    "P4",
    "Of two volumes one is missing; all that does not need it can be read.",
    (d) => {
      thin(d, parent);
      d.pin(2, parentDraft("absent"));
      const lost = d.place(file("lost"), [inVolume(1, 0, 20), inVolume(2)]);
      const version = d.commit();
      const reads = version.items.map((item) =>
        item === lost ? { op: "read" as const, path: lost.entry.path, error: "ERR_VOLUME" } : readStep(d, item),
      );
      return {
        ...given(sound),
        steps: [listStep(version), ...reads, rangeStep(d, lost, 5, 10), { op: "verify", error: "ERR_VOLUME" }],
      };
    },
  );

  c.invalid("volume-table-empty", "P1", "An extent names volume 1, and there are no volumes.", (d) => {
    d.place(file("a"), [inVolume(1)]);
    return { features: ["volumes"] };
  });
  c.invalid("volume-not-in-table", "P1", "An extent names volume 2, and the table has 1 and 3.", (d) => {
    for (const number of [1, 3]) d.pin(number, parent);
    d.place(file("a"), [inVolume(2)]);
    return given(sound);
  });
  c.invalid("volume-number-0", "P1", "The table has a volume 0 before volume 1.", (d) => {
    d.pin(0, plain);
    return over(parent, sound, plainFile)(d);
  });
  const named = (id: string, rule: string, name: string | Buffer): void =>
    c.invalid(
      `volume-name-${id}`,
      rule,
      `The volume's name is ${typeof name === "string" ? JSON.stringify(name) : "not UTF-8"}.`,
      (d) => {
        thin(d, parent, { name });
        return given(sound);
      },
    );
  for (const [id, name] of Object.entries({ dot: ".", "dot-dot": "..", slash: "a/b", backslash: "a\\b", nul: "a\0" }))
    named(id, "P2", name);
  named("not-utf8", "E5", unhex("ff"));
  c.invalid("volume-record-extra-byte", "E4", "A byte follows a `volume` record.", (d) => {
    thin(d, parent);
    d.commit({ page: topPage("volumes", firstValue(addZero)) });
    return given(sound);
  });
  c.invalid("volume-key-9-bytes", "T9", "A key of the volume table has 9 bytes.", (d) => {
    thin(d, parent);
    d.volumes[0].key = addZero(d.volumes[0].key);
    return given(sound);
  });

  const damaged = (name: string, edit: (bytes: Buffer) => Buffer): string => c.volume(name, edit(parent.log.bytes()));
  c.invalid("volume-missing", "P3", "No file is given for the volume.", (d) => thin(d, parentDraft("absent")));
  c.invalid("volume-other-id", "P3", "The only file given is another archive.", over(parent, plainFile));
  c.invalid(
    "volume-forked",
    "P3",
    "The file has the right id, and another commit in the pinned place.",
    over(parent, forked),
  );
  c.invalid(
    "volume-cut-short",
    "P3",
    "The file ends inside the pinned commit.",
    over(
      parent,
      damaged("parent-cut", (bytes) => bytes.subarray(0, -1)),
    ),
  );
  c.invalid(
    "volume-header-damaged",
    "P3",
    "The file's header has a wrong CRC.",
    over(parent, damaged("parent-bad-header", flip(190))),
  );
  c.invalid("volume-past-limit", "P3", "The volume's header has more slots than the default limit.", (d) => {
    const crowded = parentDraft("crowded");
    for (let n = 0; n < layout.limits.slots; n++) crowded.log.slots.push({ type: 200, body: Buffer.of() });
    thin(d, crowded);
    return { ...given(c.volume("crowded", crowded.log.bytes())), features: ["default-limits"] };
  });
  c.invalid("volume-locked", "P3", "The caller's key does not open the volume.", over(locked, lockedFile));
  c.invalid(
    "volume-data-damaged",
    "F2",
    "The volume opens, and a data frame in it is damaged.",
    over(parent, damaged("parent-bad-data", flip(300))),
  );
  c.invalid(
    "extent-past-volume",
    "N11",
    "An extent ends past the volume's `contentLength`, though not past the archive's.",
    (d) => {
      d.pin(1, parent);
      d.store(prose(600));
      d.place(file("a"), [inVolume(1, 400, 101)]);
      return given(sound);
    },
  );
}
