// The contracts are in memory.node.ts.
export function sharedBytes(length: number): Uint8Array {
  return new Uint8Array(length);
}

export function copyBytes(from: Uint8Array, to: Uint8Array, at: number): void {
  to.set(from, at);
}

export function copyOf(from: Uint8Array): Uint8Array<ArrayBuffer> {
  return new Uint8Array(from);
}

export function free(_bytes: Uint8Array): void {}
