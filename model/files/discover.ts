/** Finds the files below a path, and warns of those that are skipped but look as if they mattered. */
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { basename, extname, join, relative, sep } from "node:path";
import type { Findings } from "../findings";
import { compareText } from "../text";
import { peekSource, reportUnreadable } from "./read-text";

export interface FoundFile {
  readonly path: string;
  /** The path below the folder, spelled alike on every system: forward slashes, composed accents. */
  readonly name: string;
  /** The extension in lower case, with its dot. */
  readonly extension: string;
}

interface Listing {
  readonly isFolder: boolean;
  readonly files: readonly FoundFile[];
}

/** What editors, version control and operating systems leave behind. */
const TOOL_NAMES = [
  /^\.(git.*|hg|svn|idea|vscode|history|ipynb_checkpoints|DS_Store|editorconfig)$/i,
  /^(__MACOSX|Thumbs\.db|desktop\.ini|node_modules)$/i,
];

/** Backup and lock files. A folder with such a name is still read, because it may hold a forbid. */
const BACKUP_NAMES = [
  /^(\._|\.#|~\$|\.~lock\.|#.*#$)/,
  /(~|\.(sw[a-p]|bak|orig|rej|tmp)|:Zone\.Identifier)$/i,
];

function isToolOrBackupFile(name: string, path: string): boolean {
  const matches = (pattern: RegExp): boolean => pattern.test(name);
  // An editor's lock may be a link that leads nowhere.
  return (
    TOOL_NAMES.some(matches) ||
    (BACKUP_NAMES.some(matches) && !(existsSync(path) && statSync(path).isDirectory()))
  );
}

export function extensionOf(path: string): string {
  return extname(path).toLowerCase();
}

export const stemOf = ({ name, extension }: FoundFile): string =>
  name.slice(0, name.length - extension.length);

export function isDataExtension(extension: string): boolean {
  return [".yaml", ".yml", ".json"].includes(extension);
}

/** Lists the file at a path, or every file below it. Symbolic links are followed, and no file is listed twice. */
export function discover(root: string, findings: Findings): Listing | undefined {
  const files: FoundFile[] = [];
  const seen = new Set<string>();
  const links: [path: string, name: string][] = [];

  const add = (path: string, name: string, real: string): void => {
    if (seen.has(real)) return;
    seen.add(real);
    files.push({ path, name: name.normalize(), extension: extensionOf(name) });
  };
  const enter = (folder: string, prefix: string, real: string): void => {
    if (seen.has(real)) return;
    seen.add(real);
    const entries = readdirSync(folder, { withFileTypes: true }).sort((a, b) => compareText(a.name, b.name));
    for (const entry of entries) {
      const [path, name] = [join(folder, entry.name), prefix + entry.name];
      if (isToolOrBackupFile(entry.name, path)) continue;
      if (entry.isSymbolicLink()) links.push([path, name]);
      else if (entry.isDirectory()) attempt(path, () => enter(path, `${name}/`, join(real, entry.name)));
      else add(path, name, join(real, entry.name));
    }
  };
  /** Returns whether the path is a folder. */
  const follow = (path: string, name: string, prefix: string): boolean => {
    const isFolder = statSync(path).isDirectory();
    if (isFolder) enter(path, prefix, realpathSync(path));
    else add(path, name, realpathSync(path));
    return isFolder;
  };
  const attempt = <Result>(path: string, step: () => Result): Result | undefined => {
    try {
      return step();
    } catch (error) {
      return reportUnreadable(path, error, findings);
    }
  };

  const isFolder = attempt(root, () => follow(root, basename(root), ""));
  if (isFolder === undefined) return undefined;
  // Links go last, so that a file keeps its own name when a link also leads to it.
  for (const [path, name] of links) attempt(path, () => follow(path, name, `${name}/`));
  return { isFolder, files: files.sort((a, b) => compareText(a.name, b.name)) };
}

export const isReadme = (path: string): boolean => /^readme\b/i.test(basename(path));

/** Warns of files that are not read but look as if they were meant to be: a skipped file may be a forbid. */
export function warnOfSkippedFiles(
  files: readonly FoundFile[],
  looksLike: RegExp,
  what: string,
  hint: string,
  findings: Findings,
): FoundFile[] {
  return files.filter(({ path }) => {
    const source = isReadme(path) ? undefined : peekSource(path);
    // Long lines are cut short, unless the pattern has the global flag, which marks it as quick on any length.
    const index =
      source?.text
        .split("\n")
        .findIndex((line) => (looksLike.global ? line : line.slice(0, 500)).search(looksLike) >= 0) ?? -1;
    if (source && index >= 0)
      findings.warning(source.atLine(index + 1), `this looks like ${what}, but the file is not read`, hint);
    return index >= 0;
  });
}

/** Works like `path.relative`, but gives forward slashes on every system. */
export function portableRelative(from: string, to: string): string {
  return relative(from, to).replaceAll(sep, "/");
}
