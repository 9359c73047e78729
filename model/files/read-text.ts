/** Reads a file as text, whatever encoding and line ends it was saved with. */
import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { Findings } from "../findings";
import { LIMITS } from "../limits";
import { count, quote } from "../text";
import { type Place, Source, wholeFile } from "./source";

const inputs = new Set<string>();

/** The path of every file that this process has read as input, so that no output replaces one. */
export const pathsRead: ReadonlySet<string> = inputs;

export function readSource(path: string, findings: Findings): Source | undefined {
  inputs.add(path);
  return load(path, findings);
}

/** Reads a file only to tell what kind it is. Nothing is reported, and the file does not count as an input. */
export function peekSource(path: string): Source | undefined {
  return load(path, new Findings());
}

function load(path: string, findings: Findings): Source | undefined {
  const refuse = (message: string, hint: string): undefined => findings.error(wholeFile(path), message, hint);
  let bytes: Buffer;
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return refuse("this is not a regular file", "give the path of a text file");
    if (stats.size > LIMITS.fileBytes) {
      return refuse(`the file is over the limit of ${count(LIMITS.fileBytes, "byte")}`, "split it");
    }
    bytes = readFileSync(path);
  } catch (error) {
    return reportUnreadable(path, error, findings);
  }
  if (bytes.toString("latin1", 0, 4) === "PK\x03\x04") {
    return refuse("this is a workbook or an archive, not text", 'save it as "CSV UTF-8" or as plain text');
  }
  const source = decode(path, bytes);
  if (!source || source.text.includes("\0")) {
    return refuse("this is not text in UTF-8, UTF-16 or a code page", "save it as UTF-8");
  }
  return source;
}

const CAUSES: Record<string, string> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "no such file or folder",
  EACCES: "permission to read this was denied",
  ELOOP: "this symbolic link leads back to itself",
};

export function reportUnreadable(path: string, error: unknown, findings: Findings): undefined {
  const { code = "", message } = error as NodeJS.ErrnoException;
  const hint = "check the path, and that any symbolic link on it has a target";
  findings.error(wholeFile(path), CAUSES[code] ?? `cannot read this: ${message}`, hint);
}

function decode(path: string, bytes: Buffer): Source | undefined {
  const encoding = markedEncoding(bytes);
  if (!encoding && !isUtf8(bytes)) return new Source(path, bytes.toString("latin1"), true);
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    // DOS tools end a file with Ctrl-Z, and a file converted twice starts with a second mark.
    return new Source(path, (text.endsWith("\x1a") ? text.slice(0, -1) : text).replace(/^\ufeff+/, ""));
  } catch {
    return undefined;
  }
}

/** Detects the encoding by a byte-order mark, or by the zero byte that UTF-16 gives an ASCII first character. */
function markedEncoding([first, second, third]: Buffer): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return undefined;
}

/**
 * Reports non-ASCII text in a file whose encoding we had to guess, and returns false for it. Code pages agree only on
 * ASCII, so a guess is harmless in a comment but could change an id or a string.
 */
export function isCertain(text: string, place: Place, findings: Findings): boolean {
  if (!place.source.encodingGuessed || !/\P{ASCII}/u.test(text)) return true;
  findings.error(
    place,
    `the file's encoding is not UTF-8, and what ${quote(text)} spells depends on its code page`,
    'save the file as UTF-8 (in a spreadsheet: "CSV UTF-8")',
  );
  return false;
}

/** Reports a Markdown fence, which text copied from a chat or a wiki often keeps. Returns whether it found one. */
export function reportsFence(source: Source, findings: Findings): boolean {
  const fence = /^(```|~~~) *\w* *$/m.exec(source.text);
  if (!fence || source.text.slice(0, fence.index).split('"').length % 2 === 0) return false;
  findings.error(
    source.at(fence.index),
    "this is inside a Markdown fence",
    "remove the lines of the fence, and any text around it",
  );
  return true;
}

export function reportNesting(place: Place, findings: Findings): undefined {
  findings.error(place, `nesting is deeper than the limit of ${LIMITS.nesting}`, "flatten the data");
}
