import { concatBytes, Encoder, frameKinds, viewOf } from "@tuckbox/format/internal";
import { codecNames, indexOf, replace } from "./assemble.js";
import { type Damage, type Part, type Plan, targetNames } from "./plan.js";
import type { Random } from "./random.js";
import { joinPage, splitPage } from "./records.js";

const longestPart = 2 ** 16;
const edges = [0, 1, 2, 31, 32, 33, 127, 128, 255, 511, 512, 4096, 65_535, 2 ** 20, 2 ** 31, 2 ** 32, 2 ** 53 - 1];
const words = ["/", "..", "a", "a/", "\0", "é", "__proto__", "constructor", "tuckbox."].map((word) =>
  new TextEncoder().encode(word),
);

/** `donor` is any other bytes of the same sort. */
function mutateBytes(bytes: Uint8Array, donor: Uint8Array, random: Random): Uint8Array {
  // Most of what steers a parser is near the start of a structure.
  const at = random.below(random.oneIn(3) ? Math.min(bytes.length, 96) : bytes.length);
  const one = (value: number): Uint8Array => replace(bytes, at, 1, Uint8Array.of(value));
  const length = 1 + random.below(random.pick([2, 8, 40]));
  const from = random.below(donor.length);
  switch (random.below(11)) {
    case 0:
      return one(bytes[at] ^ (1 << random.below(8)));
    case 1:
      return one(random.below(256));
    case 2:
    case 3:
      return one(bytes[at] + random.pick([-2, -1, 1, 2]));
    case 4:
    case 5: {
      let end = at;
      while (bytes[end] >= 0x80) end++;
      return replace(bytes, at, end + 1 - at, new Encoder().varint(random.pick(edges)).view());
    }
    case 6: {
      const word = new Uint8Array(4);
      viewOf(word).setUint32(0, random.pick(edges) - random.below(2), true);
      return replace(bytes, at & ~random.pick([0, 3]), 4, word);
    }
    case 7:
      return replace(bytes, at, length, new Uint8Array(0));
    case 8:
      return replace(bytes, at, 0, donor.subarray(from, from + length));
    case 9:
      return replace(bytes, at, length, donor.subarray(from, from + length));
    default: {
      const word = random.pick(words);
      return replace(bytes, at, random.pick([0, word.length]), word);
    }
  }
}

/** Changes a record and keeps the lengths around it right. */
function mutatePage(page: Uint8Array, donor: Uint8Array, random: Random): Uint8Array | undefined {
  const split = splitPage(page);
  if (!split?.records.length) return undefined;
  const index = random.below(split.records.length);
  const record = split.records[index];
  const others = splitPage(donor)?.records ?? [];
  const other = random.pick(others.length > 0 ? others : split.records);
  const choice = random.below(10);
  if (choice < 6) record.value = mutateBytes(record.value, other.value, random);
  else if (choice === 6) record.suffix = mutateBytes(record.suffix, other.suffix, random);
  else if (choice === 7) record.value = random.pick([other, random.pick(split.records)]).value;
  else split.records.splice(index, choice - 8, ...(choice === 8 ? [other] : []));
  return joinPage(split);
}

/** Points a reference at another frame. */
function redirect(part: Part, parts: Part[], random: Random): Uint8Array | undefined {
  const labels = parts.flatMap(({ label }) => (label ? [label] : []));
  const held = labels.filter((label) => indexOf(part.bytes, label) >= 0);
  if (held.length === 0) return undefined;
  const [old, next] = [random.pick(held), random.pick(labels)];
  const swap = (bytes: Uint8Array): Uint8Array =>
    indexOf(bytes, old) < 0 ? bytes : replace(bytes, indexOf(bytes, old), old.length, next);
  const split = part.kind === frameKinds.page ? splitPage(part.bytes) : undefined;
  if (!split) return swap(part.bytes);
  for (const record of split.records) record.value = swap(record.value);
  return joinPage(split);
}

function mutatePart(plan: Plan, donors: Part[], random: Random): void {
  const { parts } = plan;
  // Data frames are the most numerous and have the least to parse.
  const first = random.below(parts.length);
  const index = parts[first].kind === frameKinds.data ? random.below(parts.length) : first;
  const part = { ...parts[index] };
  const alike = donors.filter(({ kind }) => kind === part.kind);
  const donor = random.pick(alike.length > 0 ? alike : parts);
  parts[index] = part;
  const choice = random.below(24);
  if (choice === 0 && parts.length > 1) parts.splice(index, 1);
  else if (choice === 1 && parts.length < 200)
    parts.splice(random.below(parts.length + 1), 0, random.pick([part, donor]));
  else if (choice === 2) part.codec = random.below(codecNames.length);
  else if (choice === 3) part.kind = random.below(6);
  else if (choice === 4 && part.signatures) {
    part.signatures = random.oneIn(2)
      ? mutateBytes(part.signatures, part.bytes, random)
      : concatBytes([part.signatures, new Uint8Array(96).fill(random.below(256))]);
  } else {
    const structured =
      choice < 7
        ? redirect(part, parts, random)
        : part.kind === frameKinds.page && choice < 20 && mutatePage(part.bytes, donor.bytes, random);
    part.bytes = (structured || mutateBytes(part.bytes, donor.bytes, random)).subarray(0, longestPart);
  }
}

function newDamage(random: Random): Damage {
  return {
    how: random.pick(["zero", "zero", "flip", "flip", "flip", "cut", "repeat"] as const),
    // The index and the commit are at the end.
    at: 1 - (1 - random.fraction()) ** random.pick([1, 1, 3]),
    length: 1 + random.below(random.pick([8, 100, 1000])),
  };
}

/** A changed copy of `parent`, which may borrow from `donor`. */
export function mutate(parent: Plan, donor: Plan, random: Random): Plan {
  const plan = { ...parent, parts: [...parent.parts], damage: [...parent.damage] };
  if (random.oneIn(8)) plan.target = random.pick(targetNames);
  const likesDamage = plan.target === "salvage" || plan.target === "repair";
  for (let steps = random.pick([1, 1, 1, 2, 2, 4]); steps > 0; steps--) {
    if (plan.parts.length === 0 || random.oneIn(likesDamage ? 2 : 16)) {
      if (plan.damage.length > random.below(6)) plan.damage.splice(random.below(plan.damage.length), 1);
      plan.damage.push(newDamage(random));
      continue;
    }
    plan.altered = true;
    if (plan.header && random.oneIn(14)) {
      const { bytes } = plan.header;
      plan.header = { ...plan.header, bytes: mutateBytes(bytes, donor.header?.bytes ?? bytes, random) };
    } else mutatePart(plan, donor.parts, random);
  }
  return plan;
}
