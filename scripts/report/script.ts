/** The script of the report's page, which esbuild bundles from page/. */

import { readFileSync } from "node:fs";
import { join } from "node:path";

/** The package's build defines this constant. */
declare const IS_PACKAGED: true | undefined;

/** The package's root is two folders up, both from this file and from dist/scripts/avp.js. */
const ROOT = join(__dirname, "../..");

export const PACKAGED_SCRIPT = join(ROOT, "dist/scripts/report-page.js");

export function bundlePageScript(): string {
  const { buildSync }: typeof import("esbuild") = require("esbuild");
  const { outputFiles } = buildSync({
    absWorkingDir: ROOT,
    entryPoints: ["scripts/report/page/main.ts"],
    bundle: true,
    target: "es2022",
    write: false,
    logLevel: "warning",
  });
  return outputFiles.map(({ text }) => text).join("");
}

/** The package has no esbuild, so it ships the script. A checkout bundles it afresh, so that it is never stale. */
export function pageScript(): string {
  return typeof IS_PACKAGED !== "undefined" ? readFileSync(PACKAGED_SCRIPT, "utf8") : bundlePageScript();
}
