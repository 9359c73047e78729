module.exports = {
  roots: ["<rootDir>/test"],
  testMatch: ["**/*.test.ts"],
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2022" } }] },
  transformIgnorePatterns: ["/node_modules/"],
  moduleNameMapper: {
    "^cdktf-verified-permissions$": "<rootDir>/constructs",
    "^cdktf-verified-permissions/testing$": "<rootDir>/testing",
    "^cdktf-verified-permissions/(.*)$": "<rootDir>/lambda/$1",
  },
  globalSetup: "<rootDir>/test/support/global-setup.ts",
  setupFilesAfterEnv: ["<rootDir>/test/support/offline.ts"],
  testTimeout: 120_000,
  // Most of the time goes to child processes, so every core can take a worker.
  maxWorkers: "100%",
};
