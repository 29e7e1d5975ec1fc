// One backup or prune in a process of its own, which kills itself just after a given number of writes to the store.
import { openRepository } from "@tuckbox/backup";

const { url, source, cacheDirectory, killAfter } = JSON.parse(process.argv[2]);
const { openStore } = await import(url.startsWith("s3:") ? "@tuckbox/storage-s3" : "@tuckbox/storage-azure");
const store = await openStore(url);
let writes = 0;
for (const method of ["put", "delete"]) {
  const inner = store[method];
  store[method] = async (...given) => {
    await inner(...given);
    if (++writes === killAfter) process.kill(process.pid, "SIGKILL");
  };
}
const repository = await openRepository(store, { key: new Uint8Array(32).fill(7), create: true });
if (source) await repository.backup(source, { cacheDirectory, volumeSize: 2 ** 17, message: process.argv[3] });
else await repository.prune({ keepLast: 1 });
await repository.close();
