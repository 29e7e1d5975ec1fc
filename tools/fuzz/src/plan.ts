/** One frame in the clear, or bytes that go into the file as they are. */
export interface Part {
  /** A frame kind, or 0 for bytes that are no frame. */
  kind: number;
  codec: number;
  /** For a page or commit its content; for a data frame its block before sealing; otherwise the payload. */
  bytes: Uint8Array;
  /** The encoded reference that other parts know it by. Assembling swaps that for the true one. */
  label?: Uint8Array;
  nonce?: Uint8Array;
  /** A commit's signatures. */
  signatures?: Uint8Array;
}

/** Harm to the finished file, which no checksum is made to fit. `at` is a fraction of its length. */
export interface Damage {
  how: "zero" | "flip" | "cut" | "repeat";
  at: number;
  length: number;
}

export const targetNames = ["read", "verify", "salvage", "repair", "rewrite"] as const;

export interface Access {
  key?: Uint8Array[];
  password?: string[];
  identity?: string[];
  volumes?: Uint8Array[];
}

/** A fuzzer input: an archive taken apart, so that a change to it still passes every checksum, MAC and tag. */
export interface Plan {
  /** The vector that it descends from. */
  ancestor: string;
  target: (typeof targetNames)[number];
  access: Access;
  /** Absent if the vector does not unlock, in which case all of the file is in `parts`. */
  header?: { bytes: Uint8Array; masterKey: Uint8Array; cipher: "none" | "aes-256-gcm" | "chacha20-poly1305" };
  parts: Part[];
  /** Whether `header` or `parts` differ from the vector's. */
  altered: boolean;
  damage: Damage[];
}
