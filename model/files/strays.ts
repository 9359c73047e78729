import { basename } from "node:path";
import type { Findings } from "../findings";
import type { FoundFile } from "./discover";
import { peekSource } from "./read-text";

export const isReadme = (path: string): boolean => /^readme\b/i.test(basename(path));

/** Warns of files that are not read but look as if they were meant to be: a skipped file may be a forbid. */
export function warnOfStrays(
  files: readonly FoundFile[],
  looksLike: RegExp,
  what: string,
  hint: string,
  findings: Findings,
): void {
  for (const { path } of files) {
    if (isReadme(path)) continue;
    const source = peekSource(path);
    for (const [index, line] of source?.text.split("\n").entries() ?? []) {
      if (!source || !looksLike.test(line.slice(0, 500))) continue;
      findings.warning(source.atLine(index + 1), `this looks like ${what}, but the file is not read`, hint);
      break;
    }
  }
}
