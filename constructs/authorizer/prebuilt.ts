import { readFileSync } from "node:fs";
import { join } from "node:path";
import { HANDLER_BUILD, HANDLER_ENTRY, HANDLER_FILE } from "../../model/authorizer/handler-bundle";

/** Defined by the package's build. */
declare const IS_PACKAGED: true | undefined;

/** From dist/constructs/index.js as well as from this file. */
const ROOT = join(__dirname, "../..");

let code: Uint8Array | undefined;

/** The package ships the handler. A checkout bundles it afresh, so that it is never older than its source. */
export function prebuiltHandler(): Uint8Array {
  if (code) return code;
  if (typeof IS_PACKAGED === "undefined") {
    const { buildSync }: typeof import("esbuild") = require("esbuild");
    const options = {
      ...HANDLER_BUILD,
      absWorkingDir: ROOT,
      entryPoints: [HANDLER_ENTRY],
      write: false as const,
    };
    code = Buffer.concat(buildSync(options).outputFiles.map(({ contents }) => contents));
  } else {
    code = readFileSync(join(ROOT, HANDLER_FILE));
  }
  return code;
}
