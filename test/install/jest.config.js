const { resolve } = require("node:path");

module.exports = {
  ...require("../../jest.config"),
  rootDir: resolve(__dirname, "../.."),
  testMatch: ["**/*.install.ts"],
  globalSetup: "<rootDir>/test/install/pack.ts",
  testTimeout: 600_000,
  verbose: true,
};
