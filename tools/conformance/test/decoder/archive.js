// The test decoder's tables (FORMAT.md §8 to §12). It is eager: it loads a whole table when it needs any of it.
import { readFileSync } from "node:fs";
import { Cursor, layout, need, struct } from "./fields.js";
import { attempt, crcHolds, is, Log, sha256 } from "./log.js";

const KEY_LENGTHS = { blocks: 8, chunks: 16, volumes: 8, extents: 8 };

function be64(key, at = 0) {
  const n = Number(key.readBigUInt64BE(at));
  need("E2", n <= layout.maxInteger);
  return n;
}

function tile(rule, rows, end) {
  let at = 0;
  for (const row of rows) {
    need(rule === "N10" ? "N9" : rule, row.length > 0);
    need(rule, be64(row.key) === at);
    at += row.length;
  }
  need(rule, at === end);
  return rows;
}

class Version {
  constructor(log, commit, options) {
    Object.assign(this, { log, commit, options, limits: options.limits });
  }

  rows(table, root = this.commit[table], parent = {}) {
    if (root.count === 0) return [];
    const { limits } = this;
    const cursor = new Cursor(this.log.block(this.log.frame(root.page, 2, this.commit.offset)));
    const page = cursor.record("page");
    need("T1", page.table === layout.enums.table[table]);
    need("L8", page.level < limits.treeDepth);
    need("T2", page.count > 0);
    need("T5", page.level === (parent.level ?? page.level + 1) - 1);
    const rows = [];
    let keyBytes = 0;
    while (rows.length < page.count) {
      const { shared, suffix, value } = cursor.record("pageRecord");
      const before = rows.at(-1)?.key ?? Buffer.of();
      need("T3", shared <= before.length && (shared === before.length || suffix[0] !== before[shared]));
      const key = Buffer.concat([before.subarray(0, shared), suffix]);
      keyBytes += key.length;
      need("L9", key.length <= limits.pathLength);
      need("L6", keyBytes <= limits.pageSize);
      need("T4", rows.length === 0 || key.compare(before) > 0);
      need("T7", !parent.bound || key.compare(parent.bound) < 0);
      need("T9", key.length === (KEY_LENGTHS[table] ?? key.length));
      const fields = new Cursor(value, limits);
      const type = page.level ? "root" : table === "entries" ? "entry" : table.slice(0, -1);
      rows.push({ key, ...fields.end(fields.record(type)) });
    }
    cursor.end();
    need("T6", rows[0].key.equals(parent.key ?? rows[0].key));
    need("T2", !rows.some((row) => row.count === 0));
    need("T8", rows.reduce((sum, row) => sum + (row.count ?? 1), 0) === root.count);
    if (page.level === 0) return rows;
    return rows.flatMap((row, i) =>
      this.rows(table, row, { level: page.level, key: row.key, bound: rows[i + 1]?.key ?? parent.bound }),
    );
  }

  entries() {
    return this.rows("entries").map((entry) => {
      const { key, type, fields, mode, uid, gid, flags, linkGroup, mimeType, attributes, target, extentTable } = entry;
      need("N1", !/\0|(^|\/)\.{0,2}(\/|$)/.test(key.toString("latin1")));
      need("N3", type >= 1 && type <= 3 && fields <= 511);
      need("N4", !(mode > 0o7777) && ![uid, gid, flags].some((n) => n >= 2 ** 32));
      need("N5", ![linkGroup, flags, mimeType?.length, attributes?.length].includes(0));
      need("N6", type === 1 || !(entry.sha256 || linkGroup));
      need("N7", !target || (target.length > 0 && !target.includes(0)));
      need("L9", !(target?.length > this.limits.pathLength));
      need("N8", !(extentTable?.count <= 32));
      return { size: 0, ...entry };
    });
  }

  blocks() {
    return tile("D1", this.rows("blocks"), this.commit.contentLength);
  }

  data({ key, length, frame }) {
    return this.log.block(this.log.frame(frame, 1, this.commit.offset), 0, { position: be64(key), length });
  }

  content(from, to) {
    const blocks = this.blocks().filter(({ key, length }) => be64(key) < to && be64(key) + length > from);
    return Buffer.concat(
      blocks.map((block) => this.data(block).subarray(Math.max(from - be64(block.key), 0), to - be64(block.key))),
    );
  }

  volume(number) {
    if (number === 0) return this;
    const rows = this.rows("volumes");
    const row = rows.find(({ key }) => be64(key) === number);
    need("P1", row && be64(rows[0].key) > 0);
    need("P2", !/^\.\.?$|[/\\\0]/.test(row.name.toString()));
    const open = (name) => {
      const log = new Log(readFileSync(name), this.options, true);
      return (
        log.header.archiveId.equals(row.archiveId) &&
        new Version(log, log.commit(row.commit, log.bytes.length), this.options)
      );
    };
    const volume = this.options.volume.map((name) => attempt(() => open(name))).find(Boolean);
    need("P3", volume);
    return volume;
  }

  extents({ extents = [], extentTable, size }) {
    return extentTable ? tile("N10", this.rows("extents", extentTable), size) : extents;
  }

  range(entry, offset, length) {
    need("L12", Math.min(length, entry.size - offset) <= this.limits.totalSize);
    let at = 0;
    const pieces = this.extents(entry).map((extent) => {
      const [from, to] = [Math.max(offset - at, 0), Math.min(offset + length - at, extent.length)];
      at += extent.length;
      if (from >= to || extent.source === 0) return Buffer.alloc(Math.max(to - from, 0));
      const volume = this.volume(extent.source - 1);
      need("N11", extent.offset + extent.length <= volume.commit.contentLength);
      return volume.content(extent.offset + from, extent.offset + to);
    });
    return Buffer.concat(pieces);
  }

  read(entry) {
    const content = this.range(entry, 0, entry.size);
    need("N12", !entry.sha256 || sha256(content).equals(entry.sha256));
    return content;
  }

  find(path) {
    const entry = this.entries().find(({ key }) => key.equals(path));
    need("N13", entry);
    return entry;
  }

  verifyOwn(isNewest) {
    const { log, commit } = this;
    let at = commit.previous ? commit.previous.offset + commit.previous.length : 0;
    const skipped = log.bytes.subarray(at, at + commit.skippedLength);
    at += commit.skippedLength;
    need("V2", at <= commit.offset && (!commit.skippedHash || sha256(skipped).equals(commit.skippedHash)));
    const last = commit.offset + commit.length;
    while (at < last) {
      const { sync, length } = struct("frameHeader", log.bytes.subarray(at));
      const end = at + 20 + Number(length);
      need("V3", is(sync, "syncMarker") && end <= last && crcHolds(log.bytes.subarray(at, end)));
      at = end;
    }
    for (const block of this.blocks()) this.data(block);
    for (const entry of this.entries()) this.extents(entry);
    for (const { key, length, hash } of this.rows("chunks")) {
      const [own, offset] = [be64(key) === 0, be64(key, 8)];
      need("V6", length > 0 && (!own || offset + length <= commit.contentLength));
      need("V7", !own || !isNewest || sha256(this.content(offset, offset + length)).equals(hash));
    }
  }
}

export function openArchive(file, options) {
  const log = new Log(readFileSync(file), options, false);
  const newest = log.newestCommit();
  const wanted = options.commit ?? newest.number;
  need("C10", wanted <= newest.number);
  let commit = newest;
  while (commit.number > wanted) commit = log.previous(commit);
  need("C11", commit.hash.equals(options.expectCommit ?? commit.hash));
  need("C12", options.signer.length === 0 || commit.signedBy(options.signer));
  need("L11", commit.entries.count <= options.limits.entries && commit.volumes.count <= options.limits.volumes);

  const tail = log.bytes.length - newest.offset - newest.length;
  const verify = () => {
    need("V1", tail === 0);
    const version = new Version(log, newest, options);
    const entries = version.entries();
    need("L12", entries.reduce((sum, entry) => sum + entry.size, 0) <= options.limits.totalSize);
    for (const entry of entries) version.read(entry);
    for (let at = newest; at; at = at.previous && log.previous(at))
      new Version(log, at, options).verifyOwn(at === newest);
  };
  return Object.assign(new Version(log, commit, options), { tail, verify });
}
