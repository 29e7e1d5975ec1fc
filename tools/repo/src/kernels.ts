// A package's WebAssembly is written in kernel/kernel.wat and checked in assembled, so that a build needs no assembler.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import loadWabt from "wabt";

/** The text that each src/kernel-bytes.ts should have, by its path from the top. */
async function assembleAll(top: string): Promise<Map<string, string>> {
  const wabt = await loadWabt();
  const texts = new Map<string, string>();
  for (const name of readdirSync(join(top, "packages"))) {
    const source = join(top, "packages", name, "kernel", "kernel.wat");
    if (!existsSync(source)) continue;
    const module = wabt.parseWat(source, readFileSync(source, "utf8"), { simd: true });
    module.validate();
    const hex = Buffer.from(module.toBinary({}).buffer).toString("hex");
    const lines = hex.replace(/.{1,112}/g, '  "$&",\n');
    texts.set(
      `packages/${name}/src/kernel-bytes.ts`,
      `// Written by \`npm run record\` from kernel/kernel.wat.\nexport const kernelHex: string[] = [\n${lines}];\n`,
    );
  }
  return texts;
}

export async function recordKernels(top: string): Promise<void> {
  for (const [path, text] of await assembleAll(top)) writeFileSync(join(top, path), text);
}

export async function checkKernels(top: string): Promise<string[]> {
  return [...(await assembleAll(top))]
    .filter(([path, text]) => !existsSync(join(top, path)) || readFileSync(join(top, path), "utf8") !== text)
    .map(([path]) => `${path} is not what its kernel.wat assembles to; run npm run record`);
}
