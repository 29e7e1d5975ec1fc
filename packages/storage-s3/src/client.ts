import { S3Client, type S3ClientConfig } from "@aws-sdk/client-s3";

export interface S3Options {
  /** Settings for the SDK's client, in place of those that it finds in the environment and in `~/.aws`. */
  clientConfig?: S3ClientConfig;
}

const versionNotice = "AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED";

export function createClient({ clientConfig }: S3Options): S3Client {
  const { env } = process;
  const config: S3ClientConfig = {
    // Tuckbox repeats requests itself, and sends Content-MD5, which every service that speaks S3 checks.
    maxAttempts: 1,
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    followRegionRedirects: true,
    // Self-hosted services seldom have a DNS name for each bucket.
    forcePathStyle: isForeign(clientConfig?.endpoint ?? (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL)),
    ...clientConfig,
  };

  // The notice is about later releases of the SDK than the one that this package pins.
  const before = env[versionNotice];
  env[versionNotice] = "true";
  try {
    const { region } = new S3Client(config).config;
    // Any region will do for a start, since S3 redirects to the bucket's own.
    const fallback = env.AWS_DEFAULT_REGION || "us-east-1";
    return new S3Client({ ...config, region: () => region().catch(() => fallback) });
  } finally {
    if (before === undefined) delete env[versionNotice];
    else env[versionNotice] = before;
  }
}

function isForeign(endpoint: unknown): boolean {
  return typeof endpoint === "string" && endpoint !== "" && !/\.amazonaws\.com(\.cn)?\/?$/.test(endpoint);
}
