import {
  closeSync,
  lstatSync,
  mkdirSync,
  openSync,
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
  Array.from(writeThroughDraft(path, [text]));
}

/** Writes a long file as `writeWhole` does. Ctrl-C between two parts leaves the old file, and nothing else. */
export function writeWholeInParts(path: string, parts: Iterable<string>): Promise<void> {
  return interruptibly(async (stopIfInterrupted) => {
    for (const _ of writeThroughDraft(path, parts)) await stopIfInterrupted();
  });
}

/** Yields after each part. The draft replaces the file only after the last, and is removed if the caller stops sooner. */
function* writeThroughDraft(path: string, parts: Iterable<string>): Generator<void> {
  let draft: string | undefined;
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    const target = existing?.isFile() ? realpathSync(path) : path;
    mkdirSync(dirname(target), { recursive: true });
    // A pipe or a device, such as /dev/stdout, must be written to and not replaced.
    if (!existing || existing.isFile()) draft = `${target}.${process.pid}.tmp`;
    const file = openSync(draft ?? target, "w", existing?.mode);
    try {
      for (const part of parts) yield writeFileSync(file, part);
    } finally {
      closeSync(file);
    }
    if (draft) renameSync(draft, target);
  } catch (cause) {
    throw (cause as NodeJS.ErrnoException).code ? couldNotWrite(path, cause) : cause;
  } finally {
    if (draft && exists(draft)) rmSync(draft);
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
