import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["{packages,tools}/*/test/**/*.test.ts"],
    maxWorkers: "100%",
    // These only end a test that hangs, so they leave room for a busy machine.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    // Tests with real browsers, servers and signals can lose a race on a busy machine. The report shows each retry.
    retry: process.env.CI ? 2 : 0,
    expect: { poll: { timeout: 60_000 } },
    // Tests run against the built packages, as users and worker threads load them.
    server: { deps: { external: [/\/dist\//] } },
    env: { AWS_EC2_METADATA_DISABLED: "true" },
  },
});
