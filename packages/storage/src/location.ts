import { UsageError } from "@tuckbox/format";

/** The lower-case scheme of a URL, or undefined for a path. */
export function schemeOf(location: string | URL): string | undefined {
  if (location instanceof URL) return location.protocol.slice(0, -1);
  return /^([a-z][a-z\d+.-]+):\/\//i.exec(location)?.[1].toLowerCase();
}

/** Gives `location` back if it is a path or a `file:` URL. `doing` completes "cannot …". */
export function localOnly(location: string | URL, doing: string): string | URL {
  const scheme = schemeOf(location);
  if (scheme === undefined || scheme === "file") return location;
  const provider = scheme === "s3" ? "s3" : scheme === "az" ? "azure" : undefined;
  throw new UsageError(
    `cannot ${doing} ${scheme}: URLs${provider ? ` with this package; use @tuckbox/storage-${provider}` : ""}`,
  );
}
