// Outside Node there are no paths. The contracts are in files.node.ts.
import { UsageError } from "@tuckbox/format";

function refuse(): never {
  throw new UsageError("changing an archive by its path needs Node; pass a source and a sink instead");
}

export { refuse as appendSink, refuse as localPath, refuse as lockArchive, refuse as replaceSink };

export async function lockIfFile(): Promise<undefined> {
  return undefined;
}

export function isSameFile(): boolean {
  return false;
}
