import { writeBatch } from "./batch.js";

export default async function prepare(): Promise<typeof writeBatch> {
  return writeBatch;
}
