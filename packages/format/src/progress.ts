/** How far a long call has come. The totals are absent while they are unknown. */
export interface Progress {
  bytes: number;
  totalBytes?: number;
  entries: number;
  totalEntries?: number;
}

/** What every long call takes. An aborted call rejects with the signal's reason. */
export interface TaskOptions {
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}
