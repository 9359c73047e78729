import { lstatSync, mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { CouldNotRun } from "./failure";

export const exists = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** Writes a file whole or not at all, making its folder if need be. */
export function writeWhole(path: string, text: string): void {
  let draft: string | undefined;
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    // A pipe or a device, such as /dev/stdout, must be written to and not replaced.
    if (existing && !existing.isFile()) return void writeFileSync(path, text);
    const target = existing ? realpathSync(path) : path;
    mkdirSync(dirname(target), { recursive: true });
    draft = `${target}.${process.pid}.tmp`;
    writeFileSync(draft, text, { mode: existing?.mode });
    renameSync(draft, target);
  } catch (cause) {
    if (draft) rmSync(draft, { force: true });
    const reason = (cause as Error).message.replace(/^\w+: |,.*/gs, "");
    throw new CouldNotRun(`could not write ${path}: ${reason}`, "check the path and its permissions", {
      cause,
    });
  }
}
