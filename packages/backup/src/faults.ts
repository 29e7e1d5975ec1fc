import { type ErrorCode, TuckboxError } from "@tuckbox/format";

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is TuckboxError {
  return error instanceof TuckboxError && codes.includes(error.code);
}

/** Whether a blob is gone or its bytes are wrong, as opposed to the store having failed to deliver them. */
export function isLoss(error: unknown): error is TuckboxError {
  return error instanceof TuckboxError && !hasCode(error, "ERR_IO", "ERR_CHANGED", "ERR_OFFLINE", "ERR_USAGE");
}

/** Says which blob an error is about. */
export function about(name: string, error: TuckboxError): TuckboxError {
  return new TuckboxError(error.code, `${name}: ${error.message}`, { cause: error });
}
