import { type EntryMetadata, type ErrorCode, TuckboxError } from "@tuckbox/format";

export type Pieces = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export type MemberBody =
  | { type: "file"; content: Pieces }
  | { type: "directory" }
  | { type: "symlink" | "hardlink"; target: string }
  | { type: "special"; what: string }
  | { type: "unreadable"; error: MemberError };

/** An item of a tar or zip file. Its content can be read only until the next member is asked for. */
export type Member = MemberBody & {
  /** Decoded and with `/` between its components, but otherwise as the file has it. */
  name: string;
  metadata: Pick<EntryMetadata, "mode" | "uid" | "gid" | "mtimeNs">;
};

/** One member cannot be imported, and the others still can. The message gives the reason without the name. */
export class MemberError extends TuckboxError {}

export function unreadable(code: ErrorCode, reason: string): MemberBody {
  return { type: "unreadable", error: new MemberError(code, reason) };
}

export function cutShort(file: string, where: string): TuckboxError {
  return new TuckboxError("ERR_TRUNCATED", `${file} is cut short ${where}; get a whole copy and try again`);
}
