const { resolve } = require("node:path");

/** These run on the stand-in provider in `npm test` and `npm run test:long`. They state what Terraform plans, so both must plan the same. */
const LIFECYCLE = [
  "constructs/deploy",
  "constructs/refactors/*",
  "constructs/stacks",
  "constructs/upgrade/*",
  "constructs/rollout/{api,changes,rollouts}",
  "constructs/authorizer/{cors,deployed,identity-source}",
  "sandbox/provider",
  "scripts/pull",
  "testing/testing",
];

module.exports = {
  ...require("../../jest.config"),
  rootDir: resolve(__dirname, "../.."),
  testMatch: ["**/*.real.ts", ...LIFECYCLE.map((name) => `<rootDir>/test/${name}.{test,long}.ts`)],
  globalSetup: "<rootDir>/test/real/install-tools.ts",
  testTimeout: 240_000,
  // The real provider sleeps between its checks on what it has made.
  maxWorkers: 3,
};
