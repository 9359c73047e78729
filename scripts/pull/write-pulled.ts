import {
  cpSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { ADOPTION_FILE } from "../../model/adoption";
import { CouldNotRun } from "../cli/failure";
import { exists, interruptibly, isTaken } from "../output/write-files";

const FOLDERS = ["schema", "policies"];
const ENTRIES = [...FOLDERS, ADOPTION_FILE];
const MODEL_FILE: Record<string, RegExp> = {
  schema: /\.(json|cedarschema)$/i,
  policies: /\.cedar$|[\\/]links\.(ya?ml|json)$/i,
};

export function refuseToOverwrite(out: string): void {
  const taken = ENTRIES.map((name) => join(out, name)).filter(isTaken);
  if (taken.length === 0) return;
  throw new CouldNotRun(
    `${taken.join(" and ")} would be overwritten`,
    "choose another --out, or pass --force",
  );
}

/**
 * Writes to a staging folder and then swaps it in, so that a failure or Ctrl-C leaves the old files as they were. Old
 * model files are removed, since one that stayed would be deployed. Other files, such as a README, are kept.
 */
export const writePulled = (out: string, files: ReadonlyMap<string, string>): Promise<void> =>
  interruptibly((stopIfInterrupted) => stageAndSwap(out, files, stopIfInterrupted));

async function stageAndSwap(
  out: string,
  files: ReadonlyMap<string, string>,
  stopIfInterrupted: () => Promise<void>,
): Promise<void> {
  const newFolder = mkdirSync(out, { recursive: true });
  const staging = mkdtempSync(join(out, ".pull-"));
  const undo: [from: string, to: string][] = [];
  const move = (from: string, to: string): void => {
    renameSync(from, to);
    undo.unshift([to, from]);
  };
  try {
    for (const folder of FOLDERS) keepOthers(join(out, folder), join(staging, folder), MODEL_FILE[folder]);
    for (const [path, text] of files) {
      mkdirSync(dirname(join(staging, path)), { recursive: true });
      writeFileSync(join(staging, path), text, { flag: "wx" });
      await stopIfInterrupted();
    }
    for (const name of ENTRIES) {
      if (exists(join(out, name))) move(join(out, name), join(staging, `old-${name}`));
      move(join(staging, name), join(out, name));
    }
  } catch (cause) {
    for (const [from, to] of undo) renameSync(from, to);
    rmSync(staging, { recursive: true, force: true });
    if (newFolder) removeEmptyFolders(resolve(out), resolve(newFolder));
    throw new CouldNotRun(`could not write to ${out}: ${(cause as Error).message}`, "nothing was changed", {
      cause,
    });
  }
  rmSync(staging, { recursive: true, force: true });
}

/** Removes `folder` and its parents up to `outermost`, but none that something else has written to meanwhile. */
function removeEmptyFolders(folder: string, outermost: string): void {
  for (let path = folder; path.startsWith(outermost) && !isTaken(path); path = dirname(path)) rmdirSync(path);
}

/**
 * Copies the files that are not model files. Symbolic links are not copied, since a write through one could land
 * outside the folder.
 */
function keepOthers(from: string, to: string, isModel: RegExp | undefined): void {
  mkdirSync(to);
  if (!lstatSync(from, { throwIfNoEntry: false })?.isDirectory()) return;
  cpSync(from, to, {
    recursive: true,
    filter: (path) => !isModel?.test(path) && !lstatSync(path).isSymbolicLink(),
  });
}
