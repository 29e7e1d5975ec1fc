// Run to write src/kernel-bytes.ts from kernel.wat. A test fails when the two disagree.
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import loadWabt from "wabt";

export async function assemble() {
  const source = readFileSync(new URL("kernel.wat", import.meta.url), "utf8");
  const module = (await loadWabt()).parseWat("kernel.wat", source, { simd: true });
  module.validate();
  const hex = Buffer.from(module.toBinary({}).buffer).toString("hex");
  const lines = hex.match(/.{1,112}/g).map((line) => `  "${line}",\n`);
  return `// Written by \`npm run kernel\` from kernel/kernel.wat.\nexport const kernelHex: string[] = [\n${lines.join("")}];\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  writeFileSync(new URL("../src/kernel-bytes.ts", import.meta.url), await assemble());
}
