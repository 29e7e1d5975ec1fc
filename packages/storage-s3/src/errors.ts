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
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean };
  $response?: { statusCode?: number; headers?: Record<string, string> };
}

/** Failures that pass although their status does not say so. Completing an upload can even fail with a 200. */
const passing = new Set([
  "BadDigest",
  "ConditionalRequestConflict",
  "IncompleteBody",
  "InternalError",
  "OperationAborted",
  "RequestTimeout",
  "SlowDown",
  "TimeoutError",
]);

const setCredentials = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE";

export function statusOf(error: unknown): number | undefined {
  return (error as SdkError).$metadata?.httpStatusCode ?? (error as SdkError).$response?.statusCode;
}

export function explain(cause: unknown, verb: string, name: string): Error {
  const error = cause as SdkError;
  const status = statusOf(error);
  const cannot = `cannot ${verb} ${name}`;
  function failure(reason: string): StorageError {
    return new StorageError("ERR_IO", `${cannot}: ${reason}`, { cause });
  }

  if (error.name === "CredentialsProviderError")
    return failure(`no AWS credentials (${error.message}); ${setCredentials}`);
  if (error.name === "NoSuchBucket") return failure("the bucket does not exist; create it first");
  if (error.name === "NoSuchUpload") return failure("the upload was removed before it was complete");
  if (error.name === "InvalidObjectState") return offlineError(name, cause);
  if (status === 404) return missingError(name, cause);
  if (status === 412) return existsError(name, cause);

  const broken = error.code !== undefined && (status === undefined || status < 300);
  const named = !/^(Unknown|Error|\d+$)/.test(error.name);
  const reason =
    broken || status === undefined
      ? `the request failed (${error.message || error.code})`
      : `S3 answered HTTP ${status}${named ? ` (${error.name}: ${error.message})` : ""}`;
  const passes = broken ? isPassingCode(error.code) && error.code !== "ERR_INVALID_URL" : isPassingStatus(status ?? 0);
  if (passes || passing.has(error.name) || error.$metadata?.clockSkewCorrected) {
    return new PassingError(`${cannot}: ${reason}`, retryAfter(error.$response?.headers?.["retry-after"]), { cause });
  }
  return failure(status === 403 ? `${reason}; check the credentials and what they may do` : reason);
}
