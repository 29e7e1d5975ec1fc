// zip.js with deflate and AES-256. Zip derives a key for each entry.
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { Readable, Writable } from "node:stream";
import { BlobReader, configure, TextReader, TextWriter, Uint8ArrayReader, ZipReader, ZipWriter } from "@zip.js/zip.js";

const [job, directory, file] = process.argv.slice(2);
const password = process.env.SECRET;
configure({ useWebWorkers: false });

function writable(path: string): WritableStream {
  return Writable.toWeb(fs.createWriteStream(path)) as WritableStream;
}

async function addTree(zip: ZipWriter<unknown>, path: string): Promise<void> {
  const stats = fs.lstatSync(path);
  if (stats.isSymbolicLink()) await zip.add(path, new TextReader(fs.readlinkSync(path)), { comment: "symlink" });
  else if (stats.isDirectory()) {
    await zip.add(path, undefined, { directory: true });
    for (const name of fs.readdirSync(path)) await addTree(zip, join(path, name));
  } else if (stats.size < 2 ** 24) await zip.add(path, new Uint8ArrayReader(new Uint8Array(fs.readFileSync(path))));
  else await zip.add(path, Readable.toWeb(fs.createReadStream(path)) as ReadableStream);
}

if (job === "pack") {
  const zip = new ZipWriter(writable(file), { password });
  await addTree(zip, directory);
  await zip.close();
} else {
  for (const entry of await new ZipReader(new BlobReader(await fs.openAsBlob(file)), { password }).getEntries()) {
    const path = join(directory, entry.filename);
    fs.mkdirSync(entry.directory ? path : dirname(path), { recursive: true });
    if (entry.directory) continue;
    if (entry.comment === "symlink") fs.symlinkSync(await entry.getData(new TextWriter()), path);
    else await entry.getData(writable(path));
  }
}
