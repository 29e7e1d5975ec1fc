import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Adapter, WriteInput } from "@tuckbox/conformance";
import { expectedSteps, writeCanonical } from "@tuckbox/vectors";
import fc from "fast-check";
import { canonicalInput } from "./arbitraries.js";

const seed = 20_261_220;

/** Has `adapter` write seeded trees in the canonical profile. Its bytes must be the generator's. */
export async function compareBytes(adapter: Adapter): Promise<void> {
  const property = fc.asyncProperty(canonicalInput, async (input) =>
    Buffer.from(await adapter.write(input)).equals(writeCanonical(input)),
  );
  await fc.assert(property, { seed, numRuns: 60 });
}

/** Has `writer` write seeded trees with each codec, and `reader` read them. */
export async function crossRead(writer: Pick<Adapter, "write">, reader: Adapter): Promise<void> {
  const directory = await mkdtemp(join(tmpdir(), "tuckbox-interop-"));
  const file = join(directory, "written.tuck");
  const read = async (input: WriteInput): Promise<void> => {
    const [slot] = input.slots;
    await writeFile(file, await writer.write(input));
    const open = !slot ? {} : slot.type === "key" ? { keys: [slot.key] } : { passwords: [slot.password] };
    await reader.check({ file, open, steps: expectedSteps(input) });
  };
  try {
    for (const codec of ["zstd", "lz4", "deflate", "brotli", "snappy"]) {
      await fc.assert(
        fc.asyncProperty(canonicalInput, (input) => read({ ...input, codec })),
        { seed, numRuns: 6 },
      );
    }
  } finally {
    await rm(directory, { recursive: true });
  }
}
