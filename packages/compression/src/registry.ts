import { CompressionError, TuckboxError, UsageError } from "@tuckbox/format";
import { loaders } from "#loaders";
import type { Backend, Codec, CompressingCodec } from "./codec.js";
import { checkPreamble } from "./preamble.js";

/** Copies a view that would keep a larger buffer alive. */
function owned(bytes: Uint8Array): Uint8Array {
  return bytes.buffer.byteLength > bytes.length + 16 ? new Uint8Array(bytes) : bytes;
}

/** Holds a library to the contract of {@link Codec}. */
function guard(name: CompressingCodec, backend: Backend): Backend {
  return {
    library: backend.library,
    compress: (data, level) => owned(backend.compress(data, level)),
    decompress(body, length, room) {
      try {
        checkPreamble(name, body, length);
        const content = backend.decompress(body, length, room);
        if (content.length !== length) throw new RangeError(`it decodes to ${content.length} bytes`);
        return content.buffer === room?.buffer ? content : owned(content);
      } catch (cause) {
        throw new CompressionError(`a ${name} block does not decode to its declared ${length} bytes`, { cause });
      }
    },
  };
}

const loaded = new Map<CompressingCodec, Promise<Backend>>();

function loadBackend(name: CompressingCodec): Promise<Backend> {
  if (!Object.hasOwn(loaders, name)) {
    return Promise.reject(new UsageError(`there is no codec "${name}"; there are ${Object.keys(loaders).join(", ")}`));
  }
  let backend = loaded.get(name);
  if (!backend) {
    backend = loaders[name]().then(
      (library) => guard(name, library),
      (cause) => {
        loaded.delete(name);
        const advice = "check that its files are installed or served, and that WebAssembly is allowed";
        throw new TuckboxError("ERR_UNSUPPORTED", `cannot load the ${name} codec; ${advice}`, { cause });
      },
    );
    loaded.set(name, backend);
  }
  return backend;
}

/** Loads the fastest library that this platform has for a codec, once. */
export const loadCodec: (name: CompressingCodec) => Promise<Codec> = loadBackend;

/** Names the library behind each codec. This loads them all. */
export async function compressionBackends(): Promise<Record<string, string>> {
  const names = Object.keys(loaders) as CompressingCodec[];
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, (await loadBackend(name)).library])));
}
