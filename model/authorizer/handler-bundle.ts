/** How esbuild makes the prebuilt handler: one file that needs nothing but Node. */
export const HANDLER_ENTRY = "lambda/authorizer/prebuilt.ts";

/** Where the package keeps it. */
export const HANDLER_FILE = "dist/lambda/authorizer/prebuilt.js";

export const HANDLER_BUILD = {
  bundle: true,
  platform: "node",
  format: "cjs",
  target: "node20",
  // The SDK's ES modules can be shaken, which shortens a cold start.
  mainFields: ["module", "main"] as string[],
  // This also drops the paths of the sources, so the bytes are the same in every checkout.
  minify: true,
  logLevel: "warning",
} as const;
