import type { BlobClient } from "@azure/storage-blob";
import { azureClient, type CloudServer } from "./cloud.js";
import { forward } from "./proxy.js";
import { type Answer, bodyOf, startServer, type TestRequest, type TestServer } from "./server.js";

export interface RehydrationProxy extends TestServer {
  /** Each request for rehydration that was accepted, repeated ones too. `blob` is "container/name". */
  orders: { blob: string; priority: string }[];
  /** Brings every pending blob online. */
  finishRehydration(): Promise<void>;
}

function refusal(code: string): Answer {
  const body = `<?xml version="1.0" encoding="utf-8"?><Error><Code>${code}</Code><Message>${code}</Message></Error>`;
  return { status: 409, headers: { "content-type": "application/xml", "x-ms-error-code": code }, body };
}

/**
 * A proxy for Azurite, which rehydrates at once. Behind it, as in Azure, Set Blob Tier on an archived blob answers 202,
 * the blob stays in the archive tier with an archive status, reads and other tiers get 409, and priority can only rise.
 */
export async function startRehydrationProxy(azure: CloudServer): Promise<RehydrationProxy> {
  const service = await azureClient(azure);
  const pending = new Map<string, { tier: string; priority: string }>();
  const orders: RehydrationProxy["orders"] = [];

  function clientOf(blob: string): BlobClient {
    const [container, ...name] = blob.split("/");
    return service.getContainerClient(container).getBlobClient(name.join("/"));
  }

  async function setTier(blob: string, request: TestRequest): Promise<Answer> {
    const tier = String(request.headers["x-ms-access-tier"]);
    const priority = String(request.headers["x-ms-rehydrate-priority"] ?? "Standard");
    const properties = await clientOf(blob)
      .getProperties()
      .catch(() => undefined);
    const earlier = pending.get(blob);
    if (earlier && earlier.tier !== tier) return refusal("BlobBeingRehydrated");
    if (properties?.accessTier !== "Archive" || tier === "Archive") return forward(azure, request);
    pending.set(blob, { tier, priority: earlier?.priority === "High" ? "High" : priority });
    orders.push({ blob, priority });
    return { status: 202 };
  }

  async function markListing(container: string, answer: Answer): Promise<Answer> {
    const listing = (await bodyOf(answer)).toString();
    const body = listing.replace(/<Name>([^<]*)<\/Name>.*?<Properties>/gs, (start, name: string) => {
      const order = pending.get(`${container}/${name}`);
      if (!order) return start;
      const status = `<ArchiveStatus>rehydrate-pending-to-${order.tier.toLowerCase()}</ArchiveStatus>`;
      return `${start}${status}<RehydratePriority>${order.priority}</RehydratePriority>`;
    });
    const { "content-length": _length, ...headers } = answer.headers ?? {};
    return { status: answer.status, headers, body };
  }

  const server = await startServer(async (request) => {
    const { pathname, searchParams } = new URL(request.url, azure.url);
    const blob = decodeURIComponent(pathname).split("/").slice(2).join("/");
    const operation = searchParams.get("comp");
    if (operation === "tier") return setTier(blob, request);
    if (operation === "list") return markListing(blob, await forward(azure, request));
    const order = pending.get(blob);
    if (order && request.method === "GET" && !operation) return refusal("BlobBeingRehydrated");
    const answer = await forward(azure, request);
    if (order && request.method === "HEAD") {
      answer.headers = {
        ...answer.headers,
        "x-ms-archive-status": `rehydrate-pending-to-${order.tier.toLowerCase()}`,
        "x-ms-rehydrate-priority": order.priority,
      };
    }
    if (request.method === "DELETE" && answer.status === 202) pending.delete(blob);
    return answer;
  });

  return Object.assign(server, {
    orders,
    async finishRehydration(): Promise<void> {
      for (const [blob, { tier }] of pending) {
        await clientOf(blob).setAccessTier(tier);
        pending.delete(blob);
      }
    },
  });
}
