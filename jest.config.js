module.exports = {
  roots: ["<rootDir>/test"],
  testMatch: ["**/*.test.ts"],
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2022" } }] },
  transformIgnorePatterns: ["/node_modules/"],
  moduleNameMapper: {
    "^cdktf-verified-permissions$": "<rootDir>/constructs",
    "^cdktf-verified-permissions/authorizer$": "<rootDir>/lambda/authorizer",
    "^cdktf-verified-permissions/(.*)$": "<rootDir>/$1",
  },
  globalSetup: "<rootDir>/test/support/global-setup.ts",
  setupFilesAfterEnv: ["<rootDir>/test/support/offline.ts"],
  testTimeout: 120_000,
  // Many tests wait on a clock or a child process, so a spare worker keeps the cores busy.
  maxWorkers: require("node:os").availableParallelism() + 1,
};
