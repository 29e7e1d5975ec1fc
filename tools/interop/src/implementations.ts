import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { FEATURES } from "@tuckbox/conformance";

export const root: string = fileURLToPath(new URL("../../..", import.meta.url));

export interface Implementation {
  name: string;
  /** Commands that its suite cannot run without. */
  needs: string[];
  /** Its own linters and tests. */
  check?: string;
  adapter: string[];
  /** The conformance features that it goes without. It must declare all others. */
  lacks: string[];
}

function codec(name: string, needs: string[], lacks: string[]): Implementation {
  const directory = join(root, "packages", `codec-${name.toLowerCase()}`);
  return { name, needs, lacks, check: join(directory, "check"), adapter: [join(directory, "conformance")] };
}

export const typescript: Implementation = {
  name: "TypeScript",
  needs: [],
  adapter: [process.execPath, fileURLToPath(new URL("adapter.js", import.meta.url))],
  lacks: [],
};

const shellFeatures = ["aes-256-gcm", "key", "argon2id", "zstd", "posix-fields", "tail", "default-limits", "large"];

export const implementations: Implementation[] = [
  typescript,
  codec("Python", ["python3"], ["age-pq"]),
  codec("Rust", ["cargo", "cc", "valgrind"], ["write"]),
  codec("Kotlin", ["mvn", "java"], ["write", "age", "age-pq"]),
  codec(
    "Shell",
    ["busybox", "openssl", "zstd", "argon2", "shellcheck"],
    FEATURES.filter((feature) => !shellFeatures.includes(feature)),
  ),
];
