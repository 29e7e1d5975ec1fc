// A module hook: it adds Istanbul's counters to the packages as they load.
import type { LoadFnOutput, LoadHook } from "node:module";
import { createInstrumenter } from "istanbul-lib-instrument";

const instrumenter = createInstrumenter({ esModules: true, compact: true, produceSourceMap: false });

export const load: LoadHook = async (url, context, nextLoad): Promise<LoadFnOutput> => {
  const loaded = await nextLoad(url, context);
  const name = /\/packages\/([^/]+)\/dist\/(.+)$/.exec(url);
  if (!name || loaded.format !== "module") return loaded;
  const source = Buffer.from(loaded.source as Uint8Array).toString();
  return { ...loaded, source: instrumenter.instrumentSync(source, `${name[1]}/${name[2]}`) };
};
