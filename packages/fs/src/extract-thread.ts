import { writeBatch } from "./batch.js";

export async function prepare(): Promise<typeof writeBatch> {
  return writeBatch;
}
