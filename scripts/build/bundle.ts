import { chmodSync, cpSync } from "node:fs";
import { type BuildOptions, buildSync } from "esbuild";
import { HANDLER_BUILD, HANDLERS } from "../../model/authorizer/handler-bundle";
import { buildReportPage } from "./report-page";

/** The folders whose `index.ts` users can import, by the name that each has in the API report. */
export const ENTRY_FOLDERS = {
  constructs: "constructs",
  authorizer: "lambda/authorizer",
  client: "client",
  testing: "testing",
} as const;

/** The `/cdktn` entry point is the constructs, with these imports renamed in the code and in the types. */
export const CDKTN_NAMES = { cdktf: "cdktn", "@cdktf/provider-aws": "@cdktn/provider-aws" } as const;

const PACKAGE_BUILD: BuildOptions = {
  bundle: true,
  packages: "external",
  platform: "node",
  target: "node20",
  define: { IS_PACKAGED: "true" },
  logLevel: "warning",
};

/** Bundles each entry point into dist/. Dependencies stay outside, except in the authorizer's prebuilt handlers. */
export function bundle(): void {
  const { constructs, ...others } = ENTRY_FOLDERS;
  buildSync({
    ...PACKAGE_BUILD,
    entryPoints: [...Object.values(others).map((folder) => `${folder}/index.ts`), "scripts/avp.ts"],
    outdir: "dist",
    outbase: ".",
  });
  for (const [framework, file] of Object.entries({ cdktf: "index", cdktn: "cdktn" })) {
    buildSync({
      ...PACKAGE_BUILD,
      stdin: {
        contents: 'import "./terraform/demand-peers"; export * from "./index";',
        resolveDir: constructs,
      },
      outfile: `dist/${constructs}/${file}.js`,
      alias: framework === "cdktn" ? CDKTN_NAMES : {},
      define: { ...PACKAGE_BUILD.define, BUILT_FOR: JSON.stringify(framework) },
    });
  }
  for (const handler of Object.values(HANDLERS))
    buildSync({ ...HANDLER_BUILD, entryPoints: [`${handler}.ts`], outfile: `dist/${handler}.js` });
  for (const folder of ["scripts", "testing"])
    cpSync("sandbox/functions/runtime", `dist/${folder}/runtime`, { recursive: true });
  buildReportPage();
  chmodSync("dist/scripts/avp.js", 0o755);
}
