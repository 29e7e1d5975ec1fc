import type { StreamRequest } from "../stream-protocol.js";

export interface Failure {
  code?: string;
  message: string;
}

/** What the worker tells without being asked. */
export type Notice =
  | { about: "outline"; failure?: Failure }
  | { about: "catalog"; read: number; total: number }
  | { about: "verifying"; bytes: number; total?: number }
  | { about: "saving"; token: string; bytes: number; done?: boolean; failure?: Failure };

export type Notify = (notice: Notice) => void;

export type ToWorker = { id: number; method: string; values: unknown[] } | { stream: StreamRequest };

export type FromWorker = { id: number; result?: unknown; failure?: Failure } | { notice: Notice };

export function failureOf(error: unknown): Failure {
  const { code, message = String(error) } = Object(error);
  return { code: typeof code === "string" ? code : undefined, message };
}
