import { UsageError } from "@tuckbox/format";
import type { Cloud } from "./cloud.node.js";

/** The cloud SDKs stay out of browser bundles. */
export async function cloudFor(location: unknown): Promise<Cloud | undefined> {
  if ((typeof location === "string" || location instanceof URL) && /^(s3|az):\/\//.test(String(location))) {
    throw new UsageError("s3:// and az:// URLs need Node; in a browser, use the object's https URL");
  }
  return undefined;
}
