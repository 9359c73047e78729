import {
  lstatSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { pathsRead } from "../../model/files/read-text";
import { CouldNotRun } from "../cli/failure";

/** Unlike `existsSync`, this is true for a symbolic link whose target is missing. */
export function exists(path: string): boolean {
  try {
    lstatSync(path);
    return true;
  } catch {
    return false;
  }
}

/** Whether anything but an empty folder is at the path. */
export function isTaken(path: string): boolean {
  return exists(path) && !(lstatSync(path).isDirectory() && readdirSync(path).length === 0);
}

/**
 * Refuses an `--out` that names a file which the command has read. Call it after reading the inputs, and before any
 * slow work.
 */
export function refuseToReplaceInput(out: string | undefined): void {
  const target = out === undefined ? undefined : identityOf(out);
  const input = target && [...pathsRead].find((path) => identityOf(path) === target);
  if (input) {
    throw new CouldNotRun(`--out would replace ${input}, which this command reads`, "name another file");
  }
}

/** Returns the same text for every path to one file, whatever its symbolic links or letter case. */
function identityOf(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/**
 * Holds Ctrl-C and its like back until `work` has cleaned up, and then ends the process by that signal.
 * `work` awaits `stopIfInterrupted`, which throws, wherever it is able to stop.
 */
export async function interruptibly(
  work: (stopIfInterrupted: () => Promise<void>) => Promise<void>,
): Promise<void> {
  let received: NodeJS.Signals | undefined;
  const hold = (signal: NodeJS.Signals): void => {
    received = signal;
  };
  for (const signal of SIGNALS) process.on(signal, hold);
  try {
    await work(async () => {
      await nextTurn();
      if (received) throw new Error(`interrupted by ${received}`);
    });
  } finally {
    await nextTurn();
    for (const signal of SIGNALS) process.off(signal, hold);
    if (received) process.kill(process.pid, received);
  }
}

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
    throw couldNotWrite(path, cause);
  }
}

/** Writes every file or none, and replaces none. */
export function writeAllNew(files: ReadonlyMap<string, string>): void {
  const made: string[] = [];
  for (const [path, text] of files) {
    try {
      const newFolder = mkdirSync(dirname(path), { recursive: true });
      if (newFolder) made.push(newFolder);
      writeFileSync(path, "", { flag: "wx" });
      made.push(path);
      writeFileSync(path, text);
    } catch (cause) {
      for (const each of made) rmSync(each, { recursive: true, force: true });
      throw couldNotWrite(path, cause);
    }
  }
}

function couldNotWrite(path: string, cause: unknown): CouldNotRun {
  const reason = (cause as Error).message.replace(/^\w+: |,.*/gs, "");
  return new CouldNotRun(`could not write ${path}: ${reason}`, "check the path and its permissions", {
    cause,
  });
}
