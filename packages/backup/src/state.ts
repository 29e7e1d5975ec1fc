// The state database. SQLite does not notice a changed byte in a row, so each row carries a checksum. Chunk hashes and
// paths are stored only as keyed hashes, and what is known of a file is sealed.
import { createCipheriv, createDecipheriv } from "node:crypto";
import { crc32, hmacSha256, randomBytes, sha256 } from "@tuckbox/crypto/internal";
import { StorageError } from "@tuckbox/format";
import { Decoder, decodeVolumeRecord, Encoder, type VolumeRecord, writeVolumeRecord } from "@tuckbox/format/internal";
import type { Database, Statement } from "node-sqlite3-wasm";
import type { Index } from "./indexes.js";
import type { StateFile } from "./state-file.js";

/** The database is damaged or cannot be written. It is to be erased and built again. */
export class StateError extends StorageError {
  constructor(path: string, cause: unknown) {
    super("ERR_IO", `cannot use the state database ${path}: ${(cause as Error).message}`, { cause });
  }
}

/** A row of `chunks` is a keyed hash, the volume's number, the content offset, and a CRC-32 of those. */
const row = { digest: 20, volume: 20, offset: 24, crc: 28, length: 32 };

const setup = `
  PRAGMA locking_mode = EXCLUSIVE;
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = NORMAL;
  PRAGMA cache_size = -32768;
  PRAGMA temp_store = MEMORY;
  CREATE TABLE IF NOT EXISTS volumes (number INTEGER PRIMARY KEY, record BLOB NOT NULL, crc INTEGER NOT NULL);
  CREATE TABLE IF NOT EXISTS chunks (row BLOB PRIMARY KEY) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS staged (bucket INTEGER NOT NULL, rows BLOB NOT NULL);
  CREATE INDEX IF NOT EXISTS staged_by_bucket ON staged (bucket);
  CREATE TABLE IF NOT EXISTS files (key BLOB PRIMARY KEY, sealed BLOB NOT NULL) WITHOUT ROWID;`;

/** One statement for many rows, since crossing into the driver costs more than an insert. */
const insertChunks = `
  WITH RECURSIVE starts(at) AS (SELECT 1 UNION ALL SELECT at + ${row.length} FROM starts WHERE at + ${row.length} < ?2)
  INSERT OR IGNORE INTO chunks SELECT substr(?1, at, ${row.length}) FROM starts ORDER BY 1`;

/** The next staged rows, of which there are some hundreds in each blob. */
const nextStaged = "FROM staged WHERE bucket = ? ORDER BY rowid LIMIT 512";

/** Splits rows by their first byte. */
function inBuckets(rows: Buffer): Buffer[] {
  const buckets: Buffer[][] = Array.from({ length: 256 }, () => []);
  for (let at = 0; at < rows.length; at += row.length) buckets[rows[at]].push(rows.subarray(at, at + row.length));
  return buckets.map((parts) => Buffer.concat(parts));
}

const highest = Buffer.alloc(row.length, 0xff);

/** Chunk hash → place, and path → what was last read there. Every method throws `StateError` on any sign of damage. */
export class State {
  readonly #file: StateFile;
  #connection: Database | undefined;
  readonly #key: Uint8Array;
  readonly #nameKey: Uint8Array;
  /** A secret, and then room for a chunk's hash: together as much as SHA-256 takes in one block. */
  readonly #keyed = new Uint8Array(55);
  readonly #statements = new Map<string, Statement>();
  #last: { number: number; record: VolumeRecord } | undefined;

  constructor(file: StateFile, repositoryKey: Uint8Array) {
    this.#file = file;
    this.#key = hmacSha256(repositoryKey, Buffer.from("tuckbox v1 state files"));
    this.#nameKey = hmacSha256(repositoryKey, Buffer.from("tuckbox v1 state names"));
    this.#keyed.set(hmacSha256(repositoryKey, Buffer.from("tuckbox v1 state chunks")));
  }

  /** Opened when it is first needed, which in a run with no changes it is not. */
  get #db(): Database {
    if (!this.#connection) {
      this.#connection = this.#file.connect();
      this.#connection.exec(setup);
    }
    return this.#connection;
  }

  #guard<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw error instanceof StateError ? error : new StateError(this.#file.path, error);
    }
  }

  #prepared(sql: string): Statement {
    const statement = this.#statements.get(sql) ?? this.#db.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  #transaction(work: () => void): void {
    this.#guard(() => {
      this.#db.exec("BEGIN");
      work();
      this.#db.exec("COMMIT");
    });
  }

  #digest(hash: Uint8Array): Uint8Array {
    this.#keyed.set(hash, this.#keyed.length - hash.length);
    return sha256(this.#keyed).subarray(0, row.digest);
  }

  #decodeVolume({ number, record, crc }: Record<string, unknown>): VolumeRecord {
    if (crc32(record as Uint8Array, Number(number)) !== Number(crc)) throw new Error("a volume's row is damaged");
    return decodeVolumeRecord(new Decoder(record as Uint8Array, "volume"));
  }

  /** Calls `visit` for each volume whose chunks are here. */
  eachVolume(visit: (number: number, record: VolumeRecord) => void): void {
    this.#guard(() => {
      for (const found of this.#prepared("SELECT * FROM volumes").iterate())
        visit(Number(found.number), this.#decodeVolume(found));
    });
  }

  /**
   * Gives the numbers that the volumes have here. A large batch would touch every page of the table, so one of many
   * is `staged`: its chunks are found only after `settle`.
   */
  addVolumes(volumes: readonly Index[], staged: boolean): number[] {
    const numbers: number[] = [];
    const rows = Buffer.allocUnsafeSlow(row.length * volumes.reduce((sum, { chunks }) => sum + chunks.count, 0));
    this.#transaction(() => {
      let number = Number(this.#prepared("SELECT max(number) AS last FROM volumes").all()[0].last ?? 0);
      let at = 0;
      for (const { record, chunks } of volumes) {
        numbers.push(++number);
        const bytes = writeVolumeRecord(new Encoder(), record).view();
        this.#prepared("INSERT INTO volumes VALUES (?, ?, ?)").run([number, bytes, BigInt(crc32(bytes, number))]);
        const seed = crc32(record.archiveId);
        for (const { hash, offset } of chunks) {
          rows.set(this.#digest(hash), at);
          rows.writeUInt32BE(number, at + row.volume);
          rows.writeUInt32BE(offset, at + row.offset);
          rows.writeUInt32BE(crc32(rows.subarray(at, at + row.crc), seed), at + row.crc);
          at += row.length;
        }
      }
      if (!staged) return this.#insert(rows);
      for (const entry of inBuckets(rows).entries()) this.#prepared("INSERT INTO staged VALUES (?, ?)").run(entry);
    });
    return numbers;
  }

  #insert(rows: Uint8Array): void {
    if (rows.length > 0) this.#prepared(insertChunks).run([rows, rows.length]);
  }

  /** Moves some staged chunks into the table, all in one narrow stretch of it. Gives false once none are left. */
  settle(): boolean {
    const { bucket } = this.#guard(() => this.#prepared("SELECT min(bucket) AS bucket FROM staged").all()[0]);
    if (bucket === null) return false;
    this.#transaction(() => {
      const found = this.#prepared(`SELECT rows ${nextStaged}`).all([bucket as number]);
      this.#insert(Buffer.concat(found.map(({ rows }) => rows as Uint8Array)));
      const { changes } = this.#prepared(`DELETE FROM staged WHERE rowid IN (SELECT rowid ${nextStaged})`).run([
        bucket as number,
      ]);
      if (changes === 0) throw new Error("its staged chunks are damaged");
    });
    return true;
  }

  /** A place of the chunk in a volume that `accepts` agrees to. */
  findChunk(
    hash: Uint8Array,
    accepts: (number: number) => boolean,
  ): { record: VolumeRecord; offset: number } | undefined {
    return this.#guard(() => {
      const digest = this.#digest(hash);
      highest.set(digest);
      for (const found of this.#prepared("SELECT row FROM chunks WHERE row BETWEEN ? AND ?").all([digest, highest])) {
        const bytes = Buffer.from(found.row as Uint8Array);
        const number = bytes.readUInt32BE(row.volume);
        if (!accepts(number)) continue;
        const record = this.#volume(number);
        const crc = crc32(bytes.subarray(row.volume, row.crc), crc32(digest, crc32(record.archiveId)));
        if (crc !== bytes.readUInt32BE(row.crc)) throw new Error("a chunk's row is damaged");
        return { record, offset: bytes.readUInt32BE(row.offset) };
      }
      return undefined;
    });
  }

  #volume(number: number): VolumeRecord {
    if (this.#last?.number !== number) {
      const [found] = this.#prepared("SELECT * FROM volumes WHERE number = ?").all([number]);
      this.#last = { number, record: this.#decodeVolume(found) };
    }
    return this.#last.record;
  }

  /** Forgets every volume and chunk. */
  clearChunks(): void {
    this.#last = undefined;
    this.#transaction(() => this.#db.exec("DELETE FROM chunks; DELETE FROM staged; DELETE FROM volumes"));
  }

  #seriesKey(series: string): Buffer {
    return Buffer.from(hmacSha256(this.#nameKey, Buffer.from(series)).subarray(0, 8));
  }

  #seriesRange(series: string): Uint8Array[] {
    const first = this.#seriesKey(series);
    return [first, Buffer.concat([first, Buffer.alloc(17, 0xff)])];
  }

  #fileKey(series: string, path: string): Buffer {
    const digest = hmacSha256(this.#nameKey, Buffer.from(`${series}\0${path}`));
    return Buffer.concat([this.#seriesKey(series), digest.subarray(0, 16)]);
  }

  hasFiles(series: string): boolean {
    if (this.#file.isKnownToLackFiles) return false;
    const sql = "SELECT 1 FROM files WHERE key BETWEEN ? AND ? LIMIT 1";
    return this.#guard(() => this.#prepared(sql).all(this.#seriesRange(series)).length > 0);
  }

  clearFiles(series: string): void {
    if (this.#file.isKnownToLackFiles) return;
    this.#guard(() => {
      this.#prepared("DELETE FROM files WHERE key BETWEEN ? AND ?").run(this.#seriesRange(series));
      this.#file.noteFiles(this.#prepared("SELECT 1 FROM files LIMIT 1").all().length > 0);
    });
  }

  putFiles(series: string, files: readonly [path: string, value: string][]): void {
    if (files.length === 0) return;
    this.#transaction(() => {
      this.#file.noteFiles(true);
      for (const [path, value] of files) {
        const [key, nonce] = [this.#fileKey(series, path), randomBytes(12)];
        const cipher = createCipheriv("aes-256-gcm", this.#key, nonce).setAAD(key);
        const sealed = Buffer.concat([nonce, cipher.update(value), cipher.final(), cipher.getAuthTag()]);
        this.#prepared("INSERT OR REPLACE INTO files VALUES (?, ?)").run([key, sealed]);
      }
    });
  }

  findFile(series: string, path: string): string | undefined {
    return this.#guard(() => {
      const key = this.#fileKey(series, path);
      const sealed = this.#prepared("SELECT sealed FROM files WHERE key = ?").all([key])[0]?.sealed as
        | Uint8Array
        | undefined;
      if (!sealed) return undefined;
      const cipher = createDecipheriv("aes-256-gcm", this.#key, sealed.subarray(0, 12)).setAAD(key);
      cipher.setAuthTag(sealed.subarray(-16));
      return Buffer.concat([cipher.update(sealed.subarray(12, -16)), cipher.final()]).toString();
    });
  }

  /** It never throws: finalizing a statement repeats its last error, and a database that fails to close is rebuilt. */
  close(): void {
    for (const step of [
      ...[...this.#statements.values()].map((statement) => () => statement.finalize()),
      () => this.#connection?.close(),
    ]) {
      try {
        step();
      } catch {}
    }
  }
}
