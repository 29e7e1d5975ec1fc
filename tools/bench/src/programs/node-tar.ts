// node-tar with gzip, as npm uses it. It does not encrypt.
import { create, extract } from "tar";

const [job, directory, file] = process.argv.slice(2);
if (job === "pack") await create({ file, gzip: true }, [directory]);
// Without preservePaths it drops the symlinks that lead out of their directory.
else extract({ file, cwd: directory, sync: true, preservePaths: true });
