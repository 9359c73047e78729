/**
 * The code of the authorizer's function, as a zip whose bytes depend on its files alone. CDKTF's own archives
 * differ with file times, and break in a folder with a space in its name.
 */

import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { App, Lazy, TerraformStack } from "cdktf";
import type { Construct } from "constructs";
import { zipSync } from "fflate";
import { HANDLER_BUILD, HANDLER_ENTRY, HANDLER_FILE } from "../../model/authorizer/handler-bundle";
import { mapValues } from "../../model/collections";
import { mapPieces } from "../terraform/terraform-text";

export type Files = Readonly<Record<string, string | Uint8Array>>;

const UNIX = 3;
const READABLE_FILE = 0o100644 * 2 ** 16;

function zip(files: Files): Uint8Array {
  // A zip holds local time, so a local date gives the same bytes in every time zone.
  const options = { mtime: new Date(2000, 0, 1, 12), os: UNIX, attrs: READABLE_FILE };
  return zipSync(
    mapValues(files, (content) => Buffer.from(content)),
    options,
  );
}

/** The arguments that give a Lambda function these files. Synth writes the zip into the stack's folder. */
export function functionCode(
  scope: Construct,
  files: () => Files,
): { filename: string; sourceCodeHash: string } {
  const stack = TerraformStack.of(scope);
  let written: { filename: string; sourceCodeHash: string } | undefined;

  const write = (): NonNullable<typeof written> => {
    const bytes = zip(files());
    const digest = createHash("sha256").update(bytes).digest();
    const filename = `assets/${scope.node.addr}/${digest.toString("hex", 0, 16)}.zip`;
    const app = App.of(scope);
    const path = join(app.outdir, app.manifest.forStack(stack).workingDirectory, filename);
    rmSync(dirname(path), { recursive: true, force: true });
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, bytes);
    return { filename, sourceCodeHash: digest.toString("base64") };
  };

  const atSynth = (key: "filename" | "sourceCodeHash"): string =>
    Lazy.stringValue({
      produce: ({ preparing }) => {
        written = preparing ? undefined : (written ?? write());
        return written?.[key] ?? "";
      },
    });
  return { filename: atSynth("filename"), sourceCodeHash: atSynth("sourceCodeHash") };
}

export const MOST_ENVIRONMENT_BYTES = 4096;
/** About the length of an id or a name. */
const VALUE_BYTES = 32;

/** Lambda counts the JSON of the whole map. */
export function environmentBytes(variables: object): number {
  return Buffer.byteLength(mapPieces(JSON.stringify(variables), String, () => "?".repeat(VALUE_BYTES)));
}

/** With room for values that are longer than that, such as a pool's ARN. */
export const fitsEnvironment = (variables: object): boolean =>
  environmentBytes(variables) <= MOST_ENVIRONMENT_BYTES - 300;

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
