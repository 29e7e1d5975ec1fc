import {
  BlobServiceClient,
  type ContainerClient,
  type StoragePipelineOptions,
  StorageSharedKeyCredential,
} from "@azure/storage-blob";
import { UsageError } from "@tuckbox/format";

export interface AzureOptions {
  /** In place of the account and the credentials that the environment names. */
  connectionString?: string;
}

// Tuckbox repeats requests itself, because the SDK would not repeat one that got a 429.
const pipeline: StoragePipelineOptions = { retryOptions: { maxTries: 1 } };

/** Reads the variables of the Azure CLI. */
export async function containerClient(container: string, options: AzureOptions): Promise<ContainerClient> {
  const { env } = process;
  const connectionString = options.connectionString || env.AZURE_STORAGE_CONNECTION_STRING;
  if (connectionString) {
    try {
      return BlobServiceClient.fromConnectionString(connectionString.trim(), pipeline).getContainerClient(container);
    } catch {
      // What the SDK throws may quote the key.
      throw new UsageError("the Azure connection string is malformed; copy it whole from the account's access keys");
    }
  }

  const account = env.AZURE_STORAGE_ACCOUNT || env.AZURE_STORAGE_ACCOUNT_NAME;
  const key = env.AZURE_STORAGE_KEY || env.AZURE_STORAGE_ACCOUNT_KEY;
  const signature = env.AZURE_STORAGE_SAS_TOKEN?.replace(/^\?/, "");
  const login = env.AZURE_STORAGE_AUTH_MODE === "login";
  if (!account || !(key || signature || login)) {
    throw new UsageError(
      "no Azure credentials: set AZURE_STORAGE_CONNECTION_STRING, or AZURE_STORAGE_ACCOUNT with one of " +
        "AZURE_STORAGE_KEY, AZURE_STORAGE_SAS_TOKEN and AZURE_STORAGE_AUTH_MODE=login",
    );
  }
  const endpoint = env.AZURE_STORAGE_SERVICE_ENDPOINT || `https://${account}.blob.core.windows.net`;
  if (!/^[a-z\d]+$/i.test(account) || !URL.canParse(endpoint)) {
    throw new UsageError("AZURE_STORAGE_ACCOUNT must be an account's name, and AZURE_STORAGE_SERVICE_ENDPOINT a URL");
  }
  let service: BlobServiceClient;
  if (login) {
    const { DefaultAzureCredential } = await import("@azure/identity");
    service = new BlobServiceClient(endpoint, new DefaultAzureCredential(), pipeline);
  } else if (key) {
    service = new BlobServiceClient(endpoint, new StorageSharedKeyCredential(account, key), pipeline);
  } else {
    service = new BlobServiceClient(`${endpoint}?${signature}`, undefined, pipeline);
  }
  return service.getContainerClient(container);
}
