import { FormatError } from "@tuckbox/format";
import { Decoder, Encoder } from "@tuckbox/format/internal";

/** A page cut into records, with none of its rules checked. */
export interface Records {
  head: Uint8Array;
  records: { shared: number; suffix: Uint8Array; value: Uint8Array }[];
}

export function splitPage(page: Uint8Array): Records | undefined {
  const from = new Decoder(page, "page");
  try {
    const split: Records = { head: from.bytes(2), records: [] };
    for (let count = from.varint(); count > 0; count--) {
      split.records.push({ shared: from.varint(), suffix: from.blob(), value: from.blob() });
    }
    from.finish();
    return split;
  } catch (error) {
    if (error instanceof FormatError) return undefined;
    throw error;
  }
}

export function joinPage({ head, records }: Records): Uint8Array {
  const to = new Encoder().bytes(head).varint(records.length);
  for (const { shared, suffix, value } of records) to.varint(shared).blob(suffix).blob(value);
  return to.view();
}
