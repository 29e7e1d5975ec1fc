import { UsageError } from "@tuckbox/format";
import type { Sink, Source, SourceOptions } from "@tuckbox/storage";

/** What the S3 and Azure packages have in common. */
export interface Cloud {
  openSource(url: string, options?: SourceOptions): Promise<Source>;
  openSink(url: string, options?: { overwrite?: boolean }): Promise<Sink>;
}

/** Loads the package for an `s3:` or `az:` URL. Anything else gives `undefined`. */
export async function cloudFor(location: unknown): Promise<Cloud | undefined> {
  const scheme =
    (typeof location === "string" || location instanceof URL) && /^(s3|az):\/\//.exec(String(location))?.[1];
  if (!scheme) return undefined;
  try {
    return await (scheme === "s3" ? import("@tuckbox/storage-s3") : import("@tuckbox/storage-azure"));
  } catch (cause) {
    if (!/MODULE_NOT_FOUND$/.test((cause as NodeJS.ErrnoException).code ?? "")) throw cause;
    const name = scheme === "s3" ? "@tuckbox/storage-s3" : "@tuckbox/storage-azure";
    throw new UsageError(`${scheme}:// URLs need the package ${name}; install it`, { cause });
  }
}
