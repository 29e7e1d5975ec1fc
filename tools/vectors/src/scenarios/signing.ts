import { type Catalog, commitSample, type Scenario } from "../catalog.js";
import { makeSlot } from "../keys.js";
import type { Edit } from "../log.js";
import { hex, type Open, unhex } from "../manifest.js";
import { flip, noise, OTHER_KEY_SLOT, PLAIN } from "../samples.js";
import { type Signer, signer } from "../signatures.js";
import { layout } from "../spec.js";
import { history } from "./commits.js";

/** The order of Ed25519's base point (RFC 8032 §5.1). */
const GROUP_ORDER = 2n ** 252n + 27742317777372353535851937790883648493n;

const trusted = signer("trusted");
const stranger = signer("stranger");
const trust = (...signers: Signer[]): Open => ({ signers: signers.map(({ publicKey }) => hex(publicKey)) });

/** The signatures of FORMAT.md §7. */
export function signing(c: Catalog): void {
  const signed =
    (signers: Signer[], open?: Open): Scenario =>
    (d) => {
      commitSample(d, { frame: { signers } });
      return { open };
    };
  const spoilt = (edit: Edit): Signer => ({
    ...trusted,
    sign: (message) => ({ publicKey: trusted.publicKey, signature: edit(trusted.sign(message).signature as Buffer) }),
  });
  const signsOther = (index: number): Signer => ({ ...trusted, sign: (message) => trusted.sign(flip(index)(message)) });
  const junk: Signer = { ...stranger, sign: () => ({ publicKey: Buffer.alloc(32, 255), signature: noise(64) }) };
  const crowd = (count: number): Signer[] => [...Array<Signer>(count - 1).fill(stranger), trusted];
  const mine = trust(trusted);

  c.valid("signed", "C12", "Signed by the trusted key.", signed([trusted], mine));
  c.valid("signed-plain", "C12", "Unencrypted, and signed by the trusted key.", signed([trusted], mine), PLAIN);
  c.valid(
    "signed-one-of-two-keys",
    "C12",
    "Signed by the second of two trusted keys.",
    signed([trusted], trust(stranger, trusted)),
  );
  c.valid(
    "signed-bad-then-good",
    "C12",
    "A bad signature by the trusted key, then a good one.",
    signed([spoilt(flip(0)), trusted], mine),
  );
  c.valid("signed-slots-changed", "C12", "A slot was added after signing.", (d) => {
    commitSample(d, { frame: { signers: [trusted] } });
    d.log.slots.push(makeSlot(OTHER_KEY_SLOT, d.log.keys.masterKey, d.log.random));
    return { open: mine };
  });
  c.valid("signed-older-commit", "C12", "The commit asked for is signed, though the newest is not.", (d) => {
    history(d, { frame: { signers: [trusted] } });
    return { open: { ...mine, commit: 1 } };
  });
  c.valid(
    "signed-no-key-named",
    "C13",
    "A good and a bad signature, and the caller names no key.",
    signed([trusted, junk]),
  );
  c.valid(
    "signed-beside-junk",
    "C13",
    "Junk under another key comes before the trusted signature.",
    signed([junk, trusted], mine),
  );
  c.valid("signatures-64", "C6", "64 signatures, the trusted one last.", signed(crowd(layout.maxSignatures), mine));

  c.invalid("signatures-65", "C6", "65 signatures.", signed(crowd(layout.maxSignatures + 1)));
  c.invalidCommit("signatures-do-not-fit", "C6", "`signatureCount` is 64, and there are none.", {
    frame: { footer: { signatureCount: 64 } },
  });
  c.invalidCommit("signatures-count-wraps", "C6", "`signatureCount` is 2^27, whose length is 0 in 32 bits.", {
    frame: { footer: { signatureCount: 2 ** 27 } },
  });

  const refused = (id: string, description: string, ...signers: Signer[]): void =>
    c.invalid(id, "C12", description, signed(signers, mine));
  refused("signature-missing", "There is no signature.");
  refused("signature-foreign", "The only signature is by another key.", stranger);
  refused("signature-bit-flip", "A bit of the signature is flipped.", spoilt(flip(40)));
  refused("signature-key-claimed", "Another key's signature stands beside the trusted public key.", {
    ...trusted,
    sign: (message) => ({ ...stranger.sign(message), publicKey: trusted.publicKey }),
  });
  refused("signature-large-s", "The group order was added to S.", spoilt(addGroupOrder));
  refused("signature-other-core", "The signature is for another archive id.", signsOther(40));
  refused("signature-other-offset", "The signature is for another offset.", signsOther(-40));
  refused("signature-other-block", "The signature is for another commit block.", signsOther(-1));
  c.invalid("signature-on-older-commit", "C12", "Only the commits before the newest are signed.", (d) => {
    history(d, { frame: { signers: [trusted] } }, { frame: { signers: [trusted] } });
    return { open: mine };
  });
  c.invalid(
    "signature-on-newer-commit",
    "C12",
    "Only the newest commit is signed, and the caller opens the first.",
    (d) => {
      history(d, {}, {}, { frame: { signers: [trusted] } });
      return { open: { ...mine, commit: 1 } };
    },
  );
}

function addGroupOrder(signature: Buffer): Buffer {
  const s = BigInt(`0x${hex(Buffer.from(signature.subarray(32)).reverse())}`) + GROUP_ORDER;
  return Buffer.concat([signature.subarray(0, 32), unhex(s.toString(16).padStart(64, "0")).reverse()]);
}
