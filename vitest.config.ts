import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

/** These change their process or leave servers in it. The others share a process, and load the source only once. */
const ISOLATED = [
  "test/{client,contract,deployed,golden,page}/**/*.test.ts",
  "test/serve/hosts.test.ts",
  "test/cli/run.test.ts",
  "test/field/field.test.ts",
  "test/infra/{bundle,options,update}.test.ts",
  "test/simulation/merges.test.ts",
  "test/windows/growth.test.ts",
];

export default defineConfig({
  resolve: { tsconfigPaths: true },
  test: {
    projects: [
      { extends: true, test: { name: "shared", include: ["test/**/*.test.ts"], exclude: ISOLATED, isolate: false } },
      { extends: true, test: { name: "isolated", include: ISOLATED } },
    ],
    // The default leaves a core idle, which halves the speed on two.
    maxWorkers: Math.min(availableParallelism(), 8),
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // No test may reach AWS or the instance metadata service, whatever the machine's own settings are.
    env: {
      AWS_ACCESS_KEY_ID: "test",
      AWS_SECRET_ACCESS_KEY: "test",
      AWS_REGION: "us-east-1",
      AWS_ENDPOINT_URL: "http://127.0.0.1:9",
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
      CDK_DISABLE_CLI_TELEMETRY: "true",
      CDK_DISABLE_VERSION_CHECK: "true",
    },
  },
});
