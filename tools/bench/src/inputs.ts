import { randomFillSync } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { root } from "@tuckbox/repo";
import type { Workspace } from "./measure.js";

const parts = ["fs", "net", "Documentation", "arch", "include", "tools", "sound"];

function kernelSource(): string {
  const found = fs.readdirSync("/usr/src").find((name) => /^linux-source-.*\.tar\.xz$/.test(name));
  if (!found) throw new Error("the benchmark needs Debian's linux-source package");
  return join("/usr/src", found);
}

export function writeRandom(path: string, mebibytes: number): void {
  const piece = Buffer.alloc(2 ** 20);
  const fd = fs.openSync(path, "w");
  for (let i = 0; i < mebibytes; i++) fs.writeFileSync(fd, randomFillSync(piece));
  fs.closeSync(fd);
}

/** Copies a tree with its letters rotated, so that it is as compressible as the original but no duplicate of it. */
function copyRotated(from: string, to: string, table: Uint8Array): void {
  fs.mkdirSync(to, { recursive: true });
  for (const item of fs.readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, item.name), join(to, item.name)];
    if (item.isDirectory()) copyRotated(source, target, table);
    else if (item.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(source), target);
    else {
      const bytes = fs.readFileSync(source);
      for (let i = 0; i < bytes.length; i++) bytes[i] = table[bytes[i]];
      fs.writeFileSync(target, bytes);
    }
  }
}

function rotation(by: number): Uint8Array {
  const rotate = (byte: number, first: number): number =>
    byte >= first && byte < first + 26 ? first + ((byte - first + by) % 26) : byte;
  return Uint8Array.from({ length: 256 }, (_, byte) => rotate(rotate(byte, 65), 97));
}

export function tinyPath(index: number): string {
  return `${String(Math.floor(index / 1000)).padStart(3, "0")}/item-${String(index).padStart(6, "0")}.json`;
}

export function tinyContent(index: number): string {
  return `{"id":${index},"score":${Math.imul(index, 2_654_435_761) >>> 0}}\n`;
}

const makers = {
  linux(space: Workspace): void {
    space.shell(
      'tar -C linux --strip-components=1 --wildcards --no-wildcards-match-slash -xf "$@"',
      kernelSource(),
      ...parts.map((part) => `*/${part}`),
    );
  },
  modules(space: Workspace): void {
    space.shell(
      'cp -a "$1"/. modules && rm -rf modules/@tuckbox modules/.bin && find modules -xtype l -delete',
      join(root, "node_modules"),
    );
  },
  random(space: Workspace): void {
    writeRandom(space.path("random", "data.bin"), 1024);
  },
  large(space: Workspace): void {
    space.shell('head -c 1G < <(xz -dc "$1") > large/linux.tar', kernelSource());
  },
  tiny(space: Workspace): void {
    for (let i = 0; i < 1_000_000; i++) {
      if (i % 1000 === 0) fs.mkdirSync(space.path("tiny", tinyPath(i), ".."));
      fs.writeFileSync(space.path("tiny", tinyPath(i)), tinyContent(i));
    }
  },
  tenfold(space: Workspace): void {
    const linux = space.path(input(space, "linux"));
    for (let by = 0; by < 10; by++) copyRotated(linux, space.path("tenfold", String(by)), rotation(by));
  },
};

export type InputName = keyof typeof makers;

/** Makes an input, unless the workspace has it, and gives the name of its directory. */
export function input(space: Workspace, name: InputName): string {
  if (!fs.existsSync(space.path(name))) {
    fs.mkdirSync(space.path(name));
    makers[name](space);
  }
  return name;
}
