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
import { CEDAR_MODULE, HANDLER_BUILD, HANDLERS } from "../../model/authorizer/handler-bundle";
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

const bundles = new Map<string, Uint8Array>();

/** The package ships the handlers. A checkout bundles them afresh, so that they are never older than their source. */
export function prebuiltHandler(localDecisions: boolean): Uint8Array {
  const handler = localDecisions ? HANDLERS.local : HANDLERS.plain;
  if (typeof IS_PACKAGED !== "undefined") return readFileSync(join(ROOT, `dist/${handler}.js`));
  const { buildSync }: typeof import("esbuild") = require("esbuild");
  const options = {
    ...HANDLER_BUILD,
    absWorkingDir: ROOT,
    entryPoints: [`${handler}.ts`],
    write: false as const,
  };
  const code =
    bundles.get(handler) ?? Buffer.concat(buildSync(options).outputFiles.map(({ contents }) => contents));
  bundles.set(handler, code);
  return code;
}

/** Cedar's module, at the path where a handler's `require` looks for it. */
export function cedarFiles(): Files {
  const folder = dirname(require.resolve(CEDAR_MODULE));
  const names = ["package.json", "cedar_wasm.js", "cedar_wasm_bg.wasm"];
  return Object.fromEntries(
    names.map((name) => [`node_modules/${CEDAR_MODULE}/${name}`, readFileSync(join(folder, name))]),
  );
}
