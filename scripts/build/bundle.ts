import { chmodSync, cpSync } from "node:fs";
import { buildSync } from "esbuild";
import { HANDLER_BUILD, HANDLERS } from "../../model/authorizer/handler-bundle";

export const LIBRARY_ENTRIES = [
  "constructs/index.ts",
  "lambda/authorizer/index.ts",
  "client/index.ts",
  "testing/index.ts",
];

/** Bundles each entry point into dist/. Dependencies stay outside, except in the authorizer's prebuilt handler. */
export function bundle(): void {
  buildSync({
    entryPoints: [...LIBRARY_ENTRIES, "scripts/avp.ts"],
    outdir: "dist",
    outbase: ".",
    bundle: true,
    packages: "external",
    platform: "node",
    target: "node20",
    define: { IS_PACKAGED: "true" },
    logLevel: "warning",
  });
  for (const handler of Object.values(HANDLERS))
    buildSync({ ...HANDLER_BUILD, entryPoints: [`${handler}.ts`], outfile: `dist/${handler}.js` });
  for (const folder of ["scripts", "testing"])
    cpSync("sandbox/functions/runtime", `dist/${folder}/runtime`, { recursive: true });
  chmodSync("dist/scripts/avp.js", 0o755);
}
