import { readFileSync } from "node:fs";
import type { Catalog, Scenario } from "../catalog.js";
import { hex, type Open, unhex } from "../manifest.js";
import { KEY_SLOT, PASSWORD } from "../samples.js";
import { enumValue } from "../spec.js";

/** age draws its own randomness, so its files are made once and kept. Each holds `masterKey`. */
const inputs: { masterKey: string; identities: Record<string, string>; files: Record<string, string> } = JSON.parse(
  readFileSync(new URL("../../inputs/age.json", import.meta.url), "utf8"),
);

const ageFile = (name: string): Buffer => Buffer.from(inputs.files[name], "base64");
const identities = (...names: string[]): Open => ({ identities: names.map((name) => hex(inputs.identities[name])) });

/** The age slots of FORMAT.md §4. */
export function age(c: Catalog): void {
  const options = { slots: [], masterKey: unhex(inputs.masterKey) };
  const slots =
    (bodies: Buffer[], open: Open, features: string[] = []): Scenario =>
    (d) => {
      d.log.slots.unshift(...bodies.map((body) => ({ type: enumValue("slotType", "age"), body })));
      return { open, features };
    };
  const valid = (id: string, description: string, scenario: Scenario): void =>
    c.valid(id, "§4", description, scenario, options);
  const invalid = (id: string, description: string, scenario: Scenario): void =>
    c.invalid(id, "K7", description, scenario, options);
  const [x25519, mine] = [ageFile("x25519"), identities("x25519")];

  valid("age-x25519", "One X25519 recipient.", slots([x25519], mine));
  valid(
    "age-two-recipients",
    "The identity is the second recipient of one slot.",
    slots([ageFile("both")], identities("second")),
  );
  valid("age-second-slot", "The identity opens the second age slot.", slots([ageFile("second"), x25519], mine));
  valid(
    "age-second-identity",
    "The second of two identities is right.",
    slots([x25519], identities("stranger", "x25519")),
  );
  valid(
    "age-post-quantum",
    "An ML-KEM-768 and X25519 recipient.",
    slots([ageFile("postQuantum")], identities("postQuantum"), ["age-pq"]),
  );
  valid(
    "age-after-post-quantum",
    "An X25519 identity passes over a post-quantum slot.",
    slots([ageFile("postQuantum"), x25519], mine),
  );
  valid(
    "age-after-garbage",
    "Age slots that cannot be parsed come first.",
    slots([Buffer.of(), Buffer.from("not age\n"), x25519.subarray(0, 60), x25519], mine),
  );
  c.valid("age-beside-key", "§4", "A key opens the slot after an age slot.", slots([x25519], {}), {
    ...options,
    slots: [KEY_SLOT],
  });

  invalid("age-wrong-identity", "The identity is not a recipient.", slots([x25519], identities("stranger")));
  invalid(
    "age-33-bytes",
    "The age file holds the master key and one more byte.",
    slots([ageFile("longPlaintext")], mine),
  );
  invalid("age-cut-short", "The age file lacks its last byte.", slots([x25519.subarray(0, -1)], mine));
  invalid("age-armored", "The age file is armored.", slots([ageFile("armored")], mine));
  invalid(
    "age-passphrase",
    "An age slot is never tried with a password, though this one would open it.",
    slots([ageFile("passphrase")], { passwords: [PASSWORD] }, ["age", "argon2id"]),
  );
}
