/**
 * Makes an age key pair: the secret `identity` opens what was packed for the public `recipient`. It is X25519,
 * or with `postQuantum` ML-KEM-768 and X25519 together.
 */
export async function generateIdentity(
  options: { postQuantum?: boolean } = {},
): Promise<{ identity: string; recipient: string }> {
  return (await import("./age.js")).createIdentity(options.postQuantum ?? false);
}
