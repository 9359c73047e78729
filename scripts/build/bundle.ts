import { chmodSync } from "node:fs";
import { buildSync } from "esbuild";

const ENTRY_POINTS = [
  "constructs/index.ts",
  "lambda/authorizer/index.ts",
  "lambda/client/index.ts",
  "scripts/avp.ts",
];

/** Bundles each entry point into dist/. Dependencies stay outside, to be installed as usual. */
export function bundle(): void {
  buildSync({
    entryPoints: ENTRY_POINTS,
    outdir: "dist",
    outbase: ".",
    bundle: true,
    packages: "external",
    platform: "node",
    target: "node20",
    logLevel: "warning",
  });
  chmodSync("dist/scripts/avp.js", 0o755);
}
