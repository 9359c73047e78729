/** How esbuild makes the prebuilt handlers. Each is one file that needs nothing but Node, and for local decisions Cedar. */
export const HANDLERS = {
  plain: "lambda/authorizer/prebuilt",
  local: "lambda/authorizer/prebuilt-local",
} as const;

/** The files of this module go into the zip as they are, since it finds its wasm beside itself. */
export const CEDAR_MODULE = "@cedar-policy/cedar-wasm/nodejs";

export const HANDLER_BUILD = {
  bundle: true,
  platform: "node",
  format: "cjs",
  target: "node20",
  // The SDK's ES modules can be shaken, which shortens a cold start.
  mainFields: ["module", "main"] as string[],
  // This also drops the paths of the sources, so the bytes are the same in every checkout.
  minify: true,
  external: [CEDAR_MODULE] as string[],
  logLevel: "warning",
} as const;
