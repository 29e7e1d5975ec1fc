import { StorageError } from "@tuckbox/format";
import {
  existsError,
  isPassingCode,
  isPassingStatus,
  missingError,
  offlineError,
  PassingError,
  retryAfter,
} from "@tuckbox/storage/internal/cloud";

export interface SdkError extends Error {
  code?: string;
  statusCode?: number;
  response?: { headers: { get(name: string): string | undefined } };
}

/** The service's name for a failure. The answer to a HEAD has it in a header alone. */
export function codeOf(error: unknown): string | undefined {
  return (error as SdkError).response?.headers.get("x-ms-error-code") ?? (error as SdkError).code;
}

/** The SDK's error is not kept as the cause: it holds the request, and with it any signature. */
export function explain(thrown: unknown, verb: string, name: string): Error {
  const error = thrown as SdkError;
  const [code, status] = [codeOf(error), error.statusCode];
  const cannot = `cannot ${verb} ${name}`;
  if (code === "ContainerNotFound") {
    return new StorageError("ERR_IO", `${cannot}: the container does not exist; create it first`);
  }
  if (code === "BlobArchived" || code === "BlobBeingRehydrated") return offlineError(name);
  if (code === "BlobAlreadyExists" || code === "ConditionNotMet") return existsError(name);
  if (status === 404) return missingError(name);

  const broken = status === undefined || status < 300;
  const reason = broken
    ? `the request failed (${(error.message || `${code}`).split("\n")[0].replace(/\?\S+/g, "")})`
    : `Azure answered HTTP ${status}${code && code !== "PARSE_ERROR" ? ` (${code})` : ""}`;
  const passes = broken
    ? (code !== undefined || error.name === "AbortError") && isPassingCode(code)
    : isPassingStatus(status) || code === "Md5Mismatch";
  if (passes) return new PassingError(`${cannot}: ${reason}`, retryAfter(error.response?.headers.get("retry-after")));
  const hint = status === 401 || status === 403 ? "; check the credentials and what they may do" : "";
  return new StorageError("ERR_IO", `${cannot}: ${reason}${hint}`);
}
