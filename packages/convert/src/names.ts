import { isUtf8 } from "node:buffer";
import { bytesToPath, UsageError } from "@tuckbox/format";
import type { Issues } from "./issue.js";
import { asBuffer } from "./streams.js";

const advice = "to convert it, give its encoding (such as cp850, cp1252, cp866, shift_jis or gbk)";

/** Turns the names that a tar or zip file does not mark as UTF-8 into paths. */
export class NameDecoder {
  readonly #issues: Issues;
  readonly #encoding: string | undefined;
  #iconv: typeof import("iconv-lite") | undefined;

  private constructor(issues: Issues, encoding: string | undefined) {
    this.#issues = issues;
    this.#encoding = encoding;
  }

  static async open(issues: Issues, encoding: string | undefined): Promise<NameDecoder> {
    const decoder = new NameDecoder(issues, encoding);
    if (encoding === undefined) return decoder;
    const known = await decoder.#convert(Buffer.from("a/b"), encoding).catch(() => undefined);
    if (known === "a/b") return decoder;
    throw new UsageError(
      `"${encoding}" is not an encoding of file names; try cp437, cp1252, shift_jis, gbk or the like`,
    );
  }

  async #convert(bytes: Uint8Array, encoding: string): Promise<string> {
    this.#iconv ??= (await import("iconv-lite")).default;
    return this.#iconv.decode(asBuffer(bytes), encoding, { stripBOM: false });
  }

  /** Without an encoding, a name that is not UTF-8 is reported, and read in the `fallback` or else left as its bytes. */
  async decode(bytes: Uint8Array, fallback?: "cp437"): Promise<string> {
    if (this.#encoding !== undefined) {
      const name = await this.#convert(bytes, this.#encoding);
      if (!name.includes("\ufffd")) return name;
      throw new UsageError(`the name "${bytesToPath(bytes)}" is not ${this.#encoding}; give another encoding, or none`);
    }
    if (isUtf8(bytes)) return asBuffer(bytes).toString();
    const name = fallback ? await this.#convert(bytes, fallback) : bytesToPath(bytes);
    const outcome = fallback ? `was read as ${fallback}, which may be wrong` : "was kept byte for byte";
    this.#issues.remark(name, "name", `the name is not UTF-8 and ${outcome}; ${advice}`);
    return name;
  }
}

/** A member's name without empty and `.` components. It is empty for the top directory. */
export function tidy(name: string): string {
  return name
    .split("/")
    .filter((component) => component !== "" && component !== ".")
    .join("/");
}
