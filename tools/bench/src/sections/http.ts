import { startStaticServer } from "@tuckbox/test-servers";
import { input, tinyContent, tinyPath } from "../inputs.js";
import { check, type Measurement, tuckbox, type Workspace } from "../measure.js";
import { millionArchive } from "../million.js";
import { targets } from "../report.js";

export async function http(space: Workspace): Promise<string> {
  const million = await millionArchive(space);
  space.shell(tuckbox('pack "$1" -o tree.tuck -q'), input(space, "linux"));
  const server = await startStaticServer(space.directory);
  try {
    const worst = { requests: 0, bytes: 0 };
    for (let index = 123; index < 1_000_000; index += 49_999) {
      server.reset();
      const { output } = await space.time(tuckbox('cat "$1" "$2"'), `${server.url}/${million}`, tinyPath(index));
      check(output === tinyContent(index), "cat over HTTP");
      worst.requests = Math.max(worst.requests, server.requests.length);
      worst.bytes = Math.max(worst.bytes, server.bytesSent);
    }
    server.latency = 50;
    const unpack = (script: string) => async (): Promise<Measurement> => {
      const measured = await space.time(script, `${server.url}/tree.tuck`);
      space.checkSame("linux", "out/linux");
      space.remove("out", "copy.tuck");
      return measured;
    };
    const [direct, downloaded] = await space.inTurn([
      unpack(tuckbox('unpack "$1" -o out')),
      unpack(`curl -sf "$1" -o copy.tuck && ${tuckbox("unpack copy.tuck -o out")}`),
    ]);
    return targets([
      {
        work: "requests for one file of 1,000,000, from cold; worst of 21",
        unit: "count",
        value: worst.requests,
        most: 6,
      },
      { work: "bytes for the same", unit: "KiB", value: worst.bytes, most: 512 * 1024 },
      {
        work: "unpack the tree with 50 ms a request",
        unit: "s",
        value: direct.seconds,
        against: ["download, then unpack", downloaded.seconds],
        most: 1.5,
      },
    ]);
  } finally {
    await server.close();
    space.remove("tree.tuck");
  }
}
