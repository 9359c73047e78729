/** CDKTF's own archives differ with file times, and break in a folder with a space in its name. */
import { createHash } from "node:crypto";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { App, Lazy, TerraformStack } from "cdktf";
import type { Construct } from "constructs";
import { zipSync } from "fflate";
import { mapValues } from "../../model/entities/entity";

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
