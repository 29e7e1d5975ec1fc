import { UsageError } from "@tuckbox/format";

/**
 * Splits `SCHEME://bucket/key`. In a string the key is literal, as in the providers' own tools; in a `URL` it is
 * percent-decoded. For a store, the key is a prefix that is empty or ends in a slash.
 */
export function parseCloudUrl(
  url: string | URL,
  scheme: "s3" | "az",
  use: "object" | "store",
): { bucket: string; key: string } {
  const form = scheme === "s3" ? "s3://bucket/key" : "az://container/blob";
  const match = new RegExp(`^${scheme}://([\\w$][\\w.-]*)(?:/(.*))?$`, "is").exec(String(url));
  // The URL is not quoted, because it may hold a secret.
  if (!match || /\?.*(sig|signature)=/i.test(match[2] ?? "")) {
    throw new UsageError(`expected a URL of the form ${form}; credentials come from the environment, not the URL`);
  }
  const [, bucket, path = ""] = match;
  let key = path;
  try {
    if (url instanceof URL) key = decodeURIComponent(path);
  } catch {
    throw new UsageError(`${url} has a malformed percent escape`);
  }
  if (/(^|\/)\.\.?(\/|$)|\p{Surrogate}/u.test(key)) {
    throw new UsageError(`${url} has a "." or ".." component, or is not valid Unicode`);
  }
  if (use === "store") return { bucket, key: key.replace(/\/*$/, "/").replace(/^\/$/, "") };
  if (key === "" || key.endsWith("/")) throw new UsageError(`${url} names no file; expected ${form}`);
  return { bucket, key };
}
