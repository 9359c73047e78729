/**
 * Writes the authorizer's code as a zip whose bytes depend only on its files. CDKTF's own archives change with file
 * times, and break in a folder with a space in its name.
 */

import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { App, Lazy, TerraformStack } from "cdktf";
import type { Construct } from "constructs";
import { deflateSync, Zip, ZipPassThrough } from "fflate";
import { CEDAR_MODULE, HANDLER_BUILD, HANDLERS } from "../../model/authorizer/handler-bundle";
import { isInModule } from "../terraform/module-stack";
import { withValuesAs } from "../terraform/terraform-text";

export type Files = Readonly<Record<string, string | Uint8Array>>;

const UNIX = 3;
const DEFLATE = 8;
const READABLE_FILE = 0o100644 * 2 ** 16;

/** Deflating a handler takes longer than the rest of a synth, so an app with several authorizers does it once. */
const deflated = new WeakMap<Uint8Array, Uint8Array<ArrayBuffer>>();

class ZipEntry extends ZipPassThrough {
  override compression = DEFLATE;
  override os = UNIX;
  override attrs = READABLE_FILE;
  // A zip holds local time, so a local date gives the same bytes in every time zone.
  override mtime = new Date(2000, 0, 1, 12);

  protected override process(content: Uint8Array): void {
    const bytes = deflated.get(content) ?? deflateSync(content);
    deflated.set(content, bytes);
    this.ondata(null, bytes, true);
  }
}

function zip(files: Files): Buffer {
  const chunks: Uint8Array[] = [];
  const archive = new Zip((error, chunk) => {
    if (error) throw error;
    chunks.push(chunk);
  });
  for (const [name, content] of Object.entries(files)) {
    const entry = new ZipEntry(name);
    archive.add(entry);
    entry.push(typeof content === "string" ? Buffer.from(content) : content, true);
  }
  archive.end();
  return Buffer.concat(chunks);
}

/** Returns the arguments that give a Lambda function these files. Synth writes the zip into the stack's folder. */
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
    // Terraform reads a relative path from the root module's folder.
    const folder = isInModule(scope) ? "${path.module}/" : "";
    return { filename: folder + filename, sourceCodeHash: digest.toString("base64") };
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
/** A Terraform value is taken to be about as long as an id or a name. */
const VALUE_BYTES = 32;

/** Lambda counts the JSON of the whole map. */
export function environmentBytes(variables: object): number {
  return Buffer.byteLength(withValuesAs(JSON.stringify(variables), "?".repeat(VALUE_BYTES)));
}

/** Whether the variables fit, with room to spare for long Terraform values such as a pool's ARN. */
export const fitsEnvironment = (variables: object): boolean =>
  environmentBytes(variables) <= MOST_ENVIRONMENT_BYTES - 300;

/** The package's build defines this name. */
declare const IS_PACKAGED: true | undefined;

/** The package's root is two folders up, both from this file and from dist/constructs/index.js. */
const ROOT = join(__dirname, "../..");

const shipped = new Map<string, Files>();

/** Returns the same bytes each time, so that `deflated` knows them again. */
function readOnce(key: string, read: () => Files): Files {
  const files = shipped.get(key) ?? read();
  shipped.set(key, files);
  return files;
}

/** The package ships the handlers. A checkout bundles them afresh, so that they are never older than their source. */
export function prebuiltHandler(localDecisions: boolean): Files {
  const handler = localDecisions ? HANDLERS.local : HANDLERS.plain;
  return readOnce(handler, () => {
    if (typeof IS_PACKAGED !== "undefined")
      return { "index.js": readFileSync(join(ROOT, `dist/${handler}.js`)) };
    const { buildSync }: typeof import("esbuild") = require("esbuild");
    const { outputFiles } = buildSync({
      ...HANDLER_BUILD,
      absWorkingDir: ROOT,
      entryPoints: [`${handler}.ts`],
      write: false,
    });
    return { "index.js": Buffer.concat(outputFiles.map(({ contents }) => contents)) };
  });
}

/** Returns Cedar's module, at the path where a handler's `require` looks for it. */
export function cedarFiles(): Files {
  return readOnce(CEDAR_MODULE, () => {
    const folder = dirname(require.resolve(CEDAR_MODULE));
    const names = ["package.json", "cedar_wasm.js", "cedar_wasm_bg.wasm"];
    return Object.fromEntries(
      names.map((name) => [`node_modules/${CEDAR_MODULE}/${name}`, readFileSync(join(folder, name))]),
    );
  });
}
