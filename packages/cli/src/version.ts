import { print } from "./stdout.js";

/** Set by the bundler. */
declare const TUCKBOX_VERSION: string;

const nativeLibraries = /^(node:|zstd-napi$|lz4-napi$|@node-rs\/)/;

export async function printVersion(verbose: boolean): Promise<void> {
  await print(`tuckbox ${TUCKBOX_VERSION}`);
  if (!verbose) return;
  const { formatVersion } = await import("@tuckbox/format");
  const { compressionBackends } = await import("@tuckbox/compression/internal");
  const { cryptoBackends } = await import("@tuckbox/crypto/internal");
  const { resolveJobs } = await import("@tuckbox/block/internal");
  const threads = resolveJobs(undefined);
  await print(
    `format ${formatVersion}, Node.js ${process.versions.node}, ${process.platform} ${process.arch}, jobs ${threads}`,
  );
  for (const [job, library] of Object.entries({ ...(await compressionBackends()), ...(await cryptoBackends()) })) {
    await print(`${job.padEnd(18)} ${nativeLibraries.test(library) ? "native  " : "portable"} ${library}`);
  }
}
