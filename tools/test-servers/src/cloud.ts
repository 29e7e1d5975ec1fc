import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { devNull, tmpdir } from "node:os";
import { join } from "node:path";
import type { BlobServiceClient } from "@azure/storage-blob";
import { installAzurite, installMoto } from "./install.js";

export interface CloudServer {
  /** Such as "http://127.0.0.1:41234". */
  url: string;
  /** The environment that points a client at this server, or at a proxy in front of it. */
  env(via?: { url: string }): Record<string, string>;
  /** Makes an empty bucket or container, and gives its URL, such as "s3://test-1f2e". */
  createBucket(): Promise<string>;
  close(): Promise<void>;
}

// Each server ends when its standard input does, so it never outlives the process that started it.
const motoScript = `
import logging, os, sys, threading
from moto.s3.responses import S3Response
from moto.server import ThreadedMotoServer

# moto checks If-None-Match and then writes, on several threads; S3 does both in one step.
lock = threading.RLock()
def atomic(handler):
    def locked(*args, **kwargs):
        with lock:
            return handler(*args, **kwargs)
    return locked
S3Response._key_response_put = atomic(S3Response._key_response_put)
S3Response._key_response_post = atomic(S3Response._key_response_post)

logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
server.start()
print("listens on http://127.0.0.1:%d" % server.get_host_and_port()[1], flush=True)
sys.stdin.read()
os._exit(0)
`;
const endWithInput = 'data:text/javascript,process.stdin.on("end",()=>process.exit()).resume()';

async function launch(program: string, args: string[], env: object): Promise<Pick<CloudServer, "url" | "close">> {
  const cwd = mkdtempSync(join(tmpdir(), "tuckbox-server-"));
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env } });
  const ended = once(child, "close").finally(() => rmSync(cwd, { recursive: true, force: true }));
  let output = "";
  const url = await new Promise<string>((resolve, reject) => {
    function listen(chunk: Buffer): void {
      output = (output + chunk).slice(-10_000);
      const match = /listens on (http:\/\/127\.0\.0\.1:\d+)\s/.exec(output);
      if (match) resolve(match[1]);
    }
    child.stdout.on("data", listen);
    child.stderr.on("data", listen);
    ended.then(() => reject(new Error(`${program} ended before it listened:\n${output}`)), reject);
  });
  return {
    url,
    async close(): Promise<void> {
      child.kill("SIGKILL");
      await ended;
    },
  };
}

function newBucketName(): string {
  return `test-${randomBytes(6).toString("hex")}`;
}

/** Starts moto, installing it first if need be. */
export async function startS3(): Promise<CloudServer> {
  const settings = {
    AWS_ACCESS_KEY_ID: "testing",
    AWS_SECRET_ACCESS_KEY: "testing",
    AWS_REGION: "us-east-1",
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    AWS_PROFILE: "",
  };
  const server = await launch(await installMoto(), ["-c", motoScript], { ...settings, AWS_PROFILE: undefined });
  return {
    ...server,
    env: ({ url } = server) => ({ ...settings, AWS_ENDPOINT_URL: url, AWS_ENDPOINT_URL_S3: url }),
    async createBucket(): Promise<string> {
      const name = newBucketName();
      const response = await fetch(`${server.url}/${name}`, { method: "PUT" });
      const answer = await response.text();
      if (!response.ok) throw new Error(`moto refused to make a bucket: ${answer}`);
      return `s3://${name}`;
    },
  };
}

/** An SDK client for Azurite. */
export async function azureClient(server: Pick<CloudServer, "env">): Promise<BlobServiceClient> {
  const sdk = await import("@azure/storage-blob");
  return sdk.BlobServiceClient.fromConnectionString(server.env().AZURE_STORAGE_CONNECTION_STRING);
}

/** Starts Azurite, installing it first if need be. Its account is "tuckbox", with a fresh key. */
export async function startAzure(): Promise<CloudServer> {
  const key = randomBytes(32).toString("base64");
  const flags = ["--disableTelemetry", "--silent", "--skipApiVersionCheck", "--inMemoryPersistence"];
  const server = await launch(
    process.execPath,
    ["--import", endWithInput, await installAzurite(), "--blobHost", "127.0.0.1", "--blobPort", "0", ...flags],
    { AZURITE_ACCOUNTS: `tuckbox:${key}` },
  );
  function env({ url }: { url: string } = server): Record<string, string> {
    const account = `AccountName=tuckbox;AccountKey=${key}`;
    return { AZURE_STORAGE_CONNECTION_STRING: `DefaultEndpointsProtocol=http;${account};BlobEndpoint=${url}/tuckbox;` };
  }
  return {
    ...server,
    env,
    async createBucket(): Promise<string> {
      const name = newBucketName();
      await (await azureClient({ env })).createContainer(name);
      return `az://${name}`;
    },
  };
}
