import {
  ChecksumError,
  CompressionError,
  EncryptionError,
  FormatError,
  LimitError,
  StorageError,
  TuckboxError,
  UsageError,
} from "@tuckbox/format";

/** An error as plain data. Sent as it is, an error would lose its class and fields on the way to another thread. */
export interface PortableError {
  name: string;
  message: string;
}

const classes: Record<string, { prototype: Error }> = {
  ChecksumError,
  CompressionError,
  EncryptionError,
  FormatError,
  LimitError,
  StorageError,
  TuckboxError,
  UsageError,
};

export function flattenError(thrown: unknown): PortableError {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  return { ...error, name: error.name, message: error.message };
}

export function reviveError(portable: PortableError): Error {
  const error = Object.assign(new Error(portable.message), portable);
  return Object.setPrototypeOf(error, (classes[portable.name] ?? Error).prototype);
}
