import { type Catalog, commitSample, type Options, type Outcome } from "../catalog.js";
import type { Draft } from "../draft.js";
import type { FrameChange } from "../log.js";
import { hex } from "../manifest.js";
import {
  ARGON2ID_SLOT,
  attribute,
  directory,
  file,
  KEY_SLOT,
  OTHER_KEY_SLOT,
  PBKDF2_SLOT,
  prose,
  symlink,
  topPage,
  VERIFY,
} from "../samples.js";
import { layout } from "../spec.js";
import { commitChain } from "./trees.js";
import { parentDraft, thin } from "./volumes.js";

/** FORMAT.md §13, with limits that the caller sets. */
export function customLimits(c: Catalog): void {
  /** One scenario twice: with `limit` set to just what it `needs`, and to one less. */
  const pair = (
    id: string,
    rule: string,
    limit: string,
    needs: number,
    what: string,
    build: (d: Draft) => unknown,
    options?: Options,
    outcome: Outcome = {},
  ): void => {
    const under =
      (value: number, steps?: Outcome["steps"]) =>
      (d: Draft): Outcome => {
        build(d);
        return { open: { ...outcome.open, limits: { [limit]: value } }, ...(steps && { steps }) };
      };
    c.valid(`set-${id}-enough`, rule, `${what}, and \`${limit}\` is ${needs}.`, under(needs), options);
    c.invalid(
      `set-${id}-too-low`,
      rule,
      `${what}, and \`${limit}\` is ${needs - 1}.`,
      under(needs - 1, outcome.steps),
      options,
    );
  };

  pair("header-size", "L1", "headerSize", 193, "The header has 193 bytes", commitSample);
  pair("slots", "L2", "slots", 2, "There are two slots", commitSample, { slots: [KEY_SLOT, OTHER_KEY_SLOT] });
  pair("kdf-memory", "L3", "kdfMemory", 32_768, "Argon2id takes 32 KiB", commitSample, { slots: [ARGON2ID_SLOT] });
  pair("kdf-cost", "L3", "kdfCost", 74, "The slots cost 32 × 2 and 10", commitSample, {
    slots: [ARGON2ID_SLOT, PBKDF2_SLOT],
  });
  pair("block-size", "L5", "blockSize", 300, "A block holds 300 bytes", commitSample);
  pair("page-size", "L6", "pageSize", 1011, "A page holds 1,011 bytes", (d) => d.add(symlink("a", "t".repeat(999))));
  pair("page-keys", "L6", "pageSize", 2000, "The keys of a small page add up to 2,000 bytes", (d) => {
    for (let n = 0; n < 10; n++) d.add(directory("a".repeat(199) + n));
  });
  pair("expansion", "L7", "expansion", 20, "A frame of 200 bytes holds 4,000", (d) => {
    d.add(file("a", "a".repeat(4000)));
    d.commit({ data: { codec: "zstd", frameLength: 200 } });
  });
  pair("tree-depth", "L8", "treeDepth", 3, "A tree has three levels", (d) => commitChain(d, 3));
  pair("path", "L9", "pathLength", 40, "A path has 40 bytes, most of them shared", (d) => {
    for (const length of [39, 40]) d.add(directory("p".repeat(length)));
  });
  pair("target", "L9", "pathLength", 40, "A target has 40 bytes", (d) => d.add(symlink("a", "t".repeat(40))));
  const attributes = [attribute("a", "12345"), attribute("b", true)];
  pair("attributes", "L10", "attributeSize", 14, "An entry's attributes take 14 bytes", (d) =>
    d.add(directory("a", { attributes })),
  );
  pair("metadata", "L10", "attributeSize", 14, "The metadata takes 14 bytes", (d) =>
    commitSample(d, { metadata: attributes }),
  );
  const threeFiles = (d: Draft): void => {
    for (const name of "abc") d.add(file(name, prose(100)));
  };
  pair("entries", "L11", "entries", 3, "There are three entries", threeFiles);
  const parent = parentDraft("parent");
  const twoVolumes = (d: Draft): void => {
    thin(d, parent);
    d.pin(2, parent);
  };
  pair(
    "volumes",
    "L11",
    "volumes",
    2,
    "There are two volumes",
    twoVolumes,
    {},
    { open: { volumes: ["volumes/parent.tuck"] } },
  );
  pair("total-size", "L12", "totalSize", 300, "A file has 300 bytes", commitSample);
  pair(
    "total-size-verify",
    "L12",
    "totalSize",
    300,
    "Three files of 100 bytes are verified",
    threeFiles,
    {},
    { steps: VERIFY },
  );
  c.invalid("set-total-size-range", "L12", "A range of 101 bytes is read, and `totalSize` is 100.", () => ({
    open: { limits: { totalSize: 100 } },
    steps: [{ op: "range", path: hex("a.txt"), offset: 50, length: 101 }],
  }));
  c.valid(
    "set-tree-depth-raised",
    "L8",
    "A tree has 33 levels, and the caller allows that.",
    (d) => {
      commitChain(d, layout.limits.treeDepth + 1);
      return { open: { limits: { treeDepth: layout.limits.treeDepth + 1 } } };
    },
    { cipher: "none" },
  );

  const longest = 1007 + 125 + 65_536;
  const padded =
    (limit: string, place: (frame: FrameChange) => Parameters<typeof commitSample>[1], frameLength: number) =>
    (d: Draft): Outcome => {
      commitSample(d, place({ frameLength }));
      return { open: { limits: { [limit]: 1007 } } };
    };
  const places = {
    data: ["blockSize", (data: FrameChange) => ({ data })],
    page: ["pageSize", (frame: FrameChange) => ({ page: topPage("entries", { frame }) })],
    commit: ["pageSize", (frame: FrameChange) => ({ frame })],
  } as const;
  for (const [kind, [limit, place]] of Object.entries(places)) {
    const description = (length: number): string =>
      `A ${kind} frame is padded to ${length} bytes, and \`${limit}\` is 1007.`;
    c.valid(`${kind}-frame-at-limit`, "L4", description(longest), padded(limit, place, longest), { cipher: "none" });
    c.invalid(`${kind}-frame-past-limit`, "L4", description(longest + 1), padded(limit, place, longest + 1), {
      cipher: "none",
    });
  }
}
