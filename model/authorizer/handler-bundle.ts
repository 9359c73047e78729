/** The entry points of the prebuilt handlers. Each becomes one file that needs only Node, and Cedar for local decisions. */
export const HANDLERS = {
  plain: "lambda/authorizer/prebuilt",
  local: "lambda/authorizer/prebuilt-local",
} as const;

/** This module's files go into the zip unbundled, since it looks for its wasm in its own folder. */
export const CEDAR_MODULE = "@cedar-policy/cedar-wasm/nodejs";

export const HANDLER_BUILD = {
  bundle: true,
  platform: "node",
  format: "cjs",
  target: "node20",
  // esbuild can drop unused code from the SDK's ES modules, which shortens a cold start.
  mainFields: ["module", "main"] as string[],
  // Minifying also drops the sources' paths, so the bytes are the same in every checkout.
  minify: true,
  external: [CEDAR_MODULE] as string[],
  logLevel: "warning",
} as const;
