import { type Credentials, decodeIdentityFile, decodeKeyFile, decodePasswordFile } from "@tuckbox/crypto";
import { type Archive, type HeaderInfo, openArchive, readHeader, type Source } from "@tuckbox/reader";
import { openSource } from "@tuckbox/storage";

/** What the user typed, or the bytes of the file that they chose. */
export interface Secret {
  kind: keyof Credentials;
  value: string | Uint8Array;
}

export interface Input {
  source: Source;
  header: HeaderInfo;
}

export interface Opened {
  archive: Archive;
  input: Input;
}

export async function openInput(location: File | string): Promise<Input> {
  if (typeof location === "string" && !/^https?:\/\//i.test(location)) {
    throw new Error(
      "the URL must start with https:// or http://; for S3 or Azure, use a signed URL or `tuckbox serve`",
    );
  }
  const source = await openSource(location, { retries: 2 });
  return { source, header: await readHeader(source) };
}

function credentialsOf(secrets: Secret[]): Credentials {
  const found = { key: [] as Uint8Array[], password: [] as string[], identity: [] as string[] };
  for (const { kind, value } of secrets) {
    const typed = typeof value === "string";
    const bytes = typed ? new TextEncoder().encode(value) : value;
    if (kind === "password") found.password.push(typed ? value : decodePasswordFile(bytes));
    else if (kind === "identity") found.identity.push(...decodeIdentityFile(bytes));
    else if (typed && !/^\s*(?:[\da-f]\s*){64}$/i.test(value)) throw new Error("a key is 64 hexadecimal digits");
    else found.key.push(decodeKeyFile(bytes));
  }
  return found;
}

/** Which of several files may be the one to show. The child of an encrypted archive is always encrypted. */
export function candidatesOf(inputs: Input[]): Input[] {
  const encrypted = inputs.filter(({ header }) => header.cipher !== "none");
  return encrypted.length > 0 ? encrypted : inputs;
}

/** Opens the first candidate that is no other's parent. Parents are looked for among `inputs`, and beside a URL. */
export async function openChild(candidates: Input[], inputs: Input[], secrets: Secret[]): Promise<Opened> {
  const credentials = credentialsOf(secrets);
  const opened: Opened[] = [];
  const parents = new Set<string>();
  const errors: unknown[] = [];
  for (const input of candidates) {
    const volumes = inputs.filter((other) => other !== input).map(({ source }) => source);
    try {
      const archive = await openArchive(input.source, { ...credentials, volumes, prefetch: 4 * 2 ** 20 });
      if (candidates.length > 1) for (const { id } of await archive.volumes()) parents.add(id);
      opened.push({ archive, input });
    } catch (error) {
      errors.push(error);
    }
  }
  if (opened.length === 0) throw errors[0];
  const child = opened.find(({ input }) => !parents.has(input.header.id)) ?? opened[0];
  for (const { archive } of opened) if (archive !== child.archive) await archive.close();
  return child;
}
