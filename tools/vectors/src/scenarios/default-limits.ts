import { type Catalog, commitSample, type Options, type Outcome, type Scenario } from "../catalog.js";
import type { Draft } from "../draft.js";
import { be64, EMPTY, encode, type Fields } from "../encoding.js";
import { attributeFields, hole } from "../entry.js";
import { listStep, rangeStep, readStep, usualSteps } from "../expectations.js";
import type { Slot } from "../keys.js";
import { ARGON2ID_SLOT, attribute, directory, file, noise, PLAIN, prose, symlink, topPage } from "../samples.js";
import { layout } from "../spec.js";
import { idleSlot } from "./slots.js";
import { commitChain } from "./trees.js";

const { limits } = layout;
const ZSTD = { codec: "zstd" };
const LARGE = { features: ["large"] };

/** FORMAT.md §13, with the limits that a reader has unless its caller sets them. */
export function defaultLimits(c: Catalog): void {
  /** A valid vector at the limit and an invalid one just past it. */
  const edge = (
    id: string,
    rule: string,
    what: string,
    build: (d: Draft, excess: number) => ReturnType<Scenario>,
    options?: Options,
  ): void => {
    c.valid(`${id}-at-limit`, rule, `${what} at the default limit.`, (d) => build(d, 0), options);
    c.invalid(
      `${id}-past-limit`,
      rule,
      `${what} one past the default limit.`,
      (d) => {
        const { steps: _, ...outcome } = build(d, 1) ?? {};
        return outcome;
      },
      options,
    );
  };
  /** Keeps megabytes of message out of the manifest. */
  const withoutInfo = (d: Draft): Outcome => ({ ...LARGE, steps: usualSteps(d).filter((step) => step.op !== "info") });

  c.valid("header-at-limit", "L1", "A header as long as the default limit.", (d) => {
    d.log.slots.push({ type: 200, body: Buffer.alloc(limits.headerSize - d.log.header().length - 5) });
    return LARGE;
  });
  for (const [id, headerLength] of Object.entries({ "past-limit": limits.headerSize + 1, "4-gib": 2 ** 32 - 1 })) {
    c.invalid(
      `header-${id}`,
      "L1",
      `\`headerLength\` is ${headerLength}; that is checked before the file's length.`,
      (d) => {
        d.log.headerFields.headerLength = headerLength;
      },
    );
  }
  edge("slots", "L2", "A number of slots", (d, excess) => {
    d.log.slots.push(...Array<Slot>(limits.slots - 1 + excess).fill({ type: 200, body: EMPTY }));
  });
  c.invalid("slot-count-2-32", "L2", "`slotCount` is 2^32 − 1; that is checked before H10.", (d) => {
    d.log.headerFields.slotCount = 2 ** 32 - 1;
  });

  const password = { slots: [ARGON2ID_SLOT] };
  const spare = limits.kdfCost - ARGON2ID_SLOT.memory * ARGON2ID_SLOT.passes;
  edge(
    "kdf-memory",
    "L3",
    "After the slot that opens, one with Argon2id memory",
    (d, excess) => {
      d.log.slots.push(idleSlot("argon2id", { memory: limits.kdfMemory / 1024 + excess }));
    },
    password,
  );
  edge(
    "kdf-cost",
    "L3",
    "After the slot that opens, two more, for a total cost",
    (d, excess) => {
      d.log.slots.push(
        idleSlot("argon2id", { memory: 1000, passes: 1000 }),
        idleSlot("pbkdf2", { rounds: spare - 1e6 + excess }),
      );
    },
    password,
  );
  c.invalid(
    "kdf-cost-wraps",
    "L3",
    "A slot's memory times its passes is 2^32.",
    (d) => {
      d.log.slots.push(idleSlot("argon2id", { memory: 65_536, passes: 65_536 }));
    },
    password,
  );
  const dear = idleSlot("argon2id", { memory: 2 ** 32 - 1, passes: 2 ** 32 - 1 });
  c.valid(
    "kdf-dear-with-key",
    "L3",
    "A key opens an archive whose password slot is past the limits.",
    (d) => void d.log.slots.unshift(dear),
  );
  c.valid("kdf-dear-with-both", "L3", "With a key and a password, the key is tried first.", (d) => {
    d.log.slots.unshift(dear);
    return { open: { passwords: [ARGON2ID_SLOT.password] }, features: ["argon2id"] };
  });

  edge(
    "block",
    "L5",
    "A data block",
    (d, excess) => {
      const content = Buffer.alloc(limits.blockSize + excess);
      prose(100).copy(content, content.length - 100);
      d.store(content);
      d.place(file("a"), [{ source: 1, offset: content.length - 200, length: 200 }]);
      return LARGE;
    },
    { ...ZSTD, blockSize: 2 * limits.blockSize },
  );
  edge(
    "commit",
    "L6",
    "A commit with a long message, and so a `length`",
    (d, excess) => {
      const fill = (record: Buffer): Buffer => {
        // The record ends with three empty fields; the new message's length takes four bytes.
        const message = Buffer.alloc(limits.pageSize + excess - record.length - 3, "a");
        return Buffer.concat([record.subarray(0, -3), encode("text", message), record.subarray(-2)]);
      };
      commitSample(d, { frame: { content: fill } });
      return withoutInfo(d);
    },
    ZSTD,
  );
  c.invalid(
    "page-past-limit",
    "L6",
    "A page holds a MIME type as long as the default limit.",
    (d) => {
      d.add(directory("a"), { mimeType: Buffer.alloc(limits.pageSize, "a") });
    },
    ZSTD,
  );
  c.invalid(
    "page-keys-past-limit",
    "L6",
    "A small page unfolds to 257 keys of 65,536 bytes.",
    (d) => {
      const stem = "a".repeat(limits.pathLength - 3);
      for (let n = 100; n < 357; n++) d.add(directory(stem + n));
      return LARGE;
    },
    { ...ZSTD, pageSize: 1 << 20 },
  );

  const expanding =
    (frameLength: number, excess = 0): Scenario =>
    (d) => {
      d.store(Buffer.alloc(128 * limits.expansion + excess, "a"));
      d.place(file("a"), [{ source: 1, offset: 1000, length: 10 }]);
      d.commit({ data: { codec: "brotli", frameLength } });
      return LARGE;
    };
  const oneBlock = { blockSize: limits.blockSize };
  c.valid("expansion-at-limit", "L7", "8 MiB of content in a frame padded to 128 bytes.", expanding(128), oneBlock);
  c.invalid("expansion-past-limit", "L7", "8 MiB of content in a frame of 127 bytes.", expanding(127), oneBlock);
  c.invalid("expansion-rounds-down", "L7", "8 MiB and one byte in a frame of 128 bytes.", expanding(128, 1), oneBlock);

  edge("depth", "L8", "A tree's depth", (d, excess) => commitChain(d, limits.treeDepth + excess), PLAIN);
  edge(
    "path",
    "L9",
    "A path's length",
    (d, excess) => {
      d.add(directory("p".repeat(limits.pathLength + excess)));
      return LARGE;
    },
    ZSTD,
  );
  edge(
    "target",
    "L9",
    "A symlink's target",
    (d, excess) => {
      d.add(symlink("a", "t".repeat(limits.pathLength + excess)));
      return LARGE;
    },
    ZSTD,
  );

  // The count, the name, the type and the value's length take 7 bytes.
  const attributes = (excess: number): Fields[] =>
    attributeFields([attribute("a", Buffer.alloc(limits.attributeSize - 7 + excess))]);
  edge(
    "extensions",
    "L10",
    "Extensions of a size",
    (d, excess) => {
      commitSample(d, { fields: { extensions: attributes(excess) } });
      return LARGE;
    },
    ZSTD,
  );
  c.invalid(
    "attributes-past-limit",
    "L10",
    "An entry's attributes are one byte past the default limit.",
    (d) => {
      d.add(directory("a"), { attributes: attributes(1) });
      return LARGE;
    },
    ZSTD,
  );

  c.invalidCommit("entries-past-limit", "L11", "The commit counts 2^32 + 1 entries; that is checked before any page.", {
    page: topPage("entries", { total: limits.entries + 1 }),
  });
  c.invalid(
    "volumes-past-limit",
    "L11",
    "The commit has 65,537 volumes, none of them used.",
    (d) => {
      const value = encode("volume", {
        archiveId: noise(16),
        commit: { offset: 0, length: 200, hash: noise(32) },
        name: "",
      });
      for (let number = 1; number <= limits.volumes + 1; number++) d.volumes.push({ key: be64(number), value });
    },
    { ...ZSTD, pageSize: 1 << 20 },
  );

  c.valid("size-at-limit", "L12", "Ranges of a file of 2^50 bytes.", (d) => {
    const small = d.add(file("small", "x"));
    const huge = d.place(file("huge"), [hole(limits.totalSize - 20), d.store(prose(20))]);
    return { steps: [listStep(d.commit()), readStep(d, small), rangeStep(d, huge, limits.totalSize - 30, 40)] };
  });
  c.valid(
    "size-past-limit-range",
    "L12",
    "A range of a file of 2^53 − 1 bytes: only what is asked for counts.",
    (d) => {
      const huge = d.place(file("huge"), [hole(layout.maxInteger - 20), d.store(prose(20))]);
      return { steps: [listStep(d.commit()), rangeStep(d, huge, layout.maxInteger - 30, 30)] };
    },
  );
  c.invalid("size-past-limit", "L12", "The caller reads all of a file of 2^50 + 1 bytes.", (d) => {
    d.place(file("huge"), [hole(limits.totalSize + 1)]);
  });
}
