import { program, tuckbox } from "./measure.js";

/** Scripts that pack the directory `$1` into `archive`, and unpack that into `out/$1`. `out` exists and is empty. */
export interface Peer {
  name: string;
  /** Untimed. */
  prepare?: string;
  pack: string;
  unpack: string;
}

export function ours(name: string, flags: string): Peer {
  return { name, pack: tuckbox(`pack "$1" -o archive ${flags}`), unpack: tuckbox("unpack archive -o out") };
}

/** Tuckbox with its defaults, and an assignment before each command. */
export function oursWith(name: string, assignment: string): Peer {
  const { pack, unpack } = ours(name, "");
  return { name, pack: `export ${assignment}; ${pack}`, unpack: `export ${assignment}; ${unpack}` };
}

function inProcess(name: string, script: string): Peer {
  const run = `"$NODE" '${program(script).replaceAll("'", "'\\''")}'`;
  return { name, pack: `${run} pack "$1" archive`, unpack: `${run} unpack out archive` };
}

export const peers = {
  tuckbox: ours("Tuckbox", ""),
  pipeline: {
    name: "tar, zstd, age",
    pack: 'tar -c "$1" | zstd -q -3 -T2 | age -R recipient > archive',
    unpack: "age -d -i identity archive | zstd -q -d | tar -x -C out",
  },
  newest: oursWith("Tuckbox on Node 24", 'NODE="$NEWEST_NODE"'),
  small: ours("Tuckbox --preset small", "--preset small"),
  squashfs: {
    name: "squashfs",
    pack: 'mksquashfs "$1" archive -comp zstd -Xcompression-level 3 -b 256K -quiet -no-progress',
    unpack: 'unsquashfs -q -n -d "out/$1" archive',
  },
  restic: {
    name: "restic",
    prepare: "restic -q -r archive init",
    pack: 'restic -q -r archive backup "$1"',
    unpack: "restic -q -r archive restore latest --target out",
  },
  borg: {
    name: "borg",
    prepare: "borg init -e repokey archive 2> /dev/null",
    pack: 'borg create -C zstd,3 archive::a "$1"',
    unpack: "cd out && borg extract ../archive::a",
  },
  // 7-Zip will not restore every symlink, so tar carries the names.
  sevenZip: {
    name: "7-Zip -mx1",
    pack: 'tar -c "$1" | 7zz a -t7z -mx1 -mhe -p"$SECRET" -si archive. > /dev/null',
    unpack: '7zz x -t7z -p"$SECRET" -so archive | tar -x -C out',
  },
  nodeTar: inProcess("node-tar", "node-tar"),
  zipJs: inProcess("zip.js", "zip-js"),
} satisfies Record<string, Peer>;
