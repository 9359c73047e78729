/**
 * Cuts a log file of any size into records, and holds only a window of it in memory. A record is a line, an indented
 * JSON object, or one element of an exported list of events.
 */
import { closeSync, openSync, readSync } from "node:fs";
import { StringDecoder } from "node:string_decoder";
import { reportUnreadable } from "../../model/files/read-text";
import { Findings } from "../../model/findings";
import { CouldNotRun } from "../cli/failure";

export interface LogRecord {
  /** The line of the file on which the record starts. */
  readonly line: number;
  readonly text: string;
  /** Why the text cannot be trusted to be what was logged. */
  readonly damage?: string;
}

/** CloudWatch's largest event is 1 MB, and an export may escape or indent it. */
const MOST_RECORD_CHARACTERS = 4_000_000;
const MOST_DEPTH = 200;

/** The start of what `filter-log-events`, `get-log-events` and `get-query-results` print, or of a bare JSON list. */
const LIST_START =
  /[ \t\ufeff]*(\{\s*(?:"\w+":\s*(?:"[^"\n]*"|\[\]|\{[^{}]*\}),\s*)*"(?:events|results|logEvents)":\s*)?\[(?=\s*[[{"\]])/y;
const LIST_SEPARATOR = /[\s,]*/y;

export function* readRecords(path: string): Generator<LogRecord> {
  const window = new FileWindow(path);
  try {
    while (window.refill()) {
      const list = window.match(LIST_START);
      if (list) yield* listRecords(window, list[1] !== undefined);
      else yield lineRecord(window);
    }
  } finally {
    window.close();
  }
}

function lineRecord(window: FileWindow): LogRecord {
  const { text, at, line } = window;
  const lineEnd = text.indexOf("\n", at);
  if (lineEnd < 0 && !window.isAtEnd) {
    while (
      window.refill() &&
      !window.take(window.text.indexOf("\n", window.at) + 1 || Infinity).text.endsWith("\n")
    );
    return { line, text: "", damage: "the line is longer than any event" };
  }
  const end = lineEnd < 0 ? text.length : lineEnd + 1;
  const content = text.slice(at, end).trimEnd();
  const objectEnd = content.endsWith("{") ? endOfJson(text, at + content.length - 1) : undefined;
  return window.take(objectEnd ?? end);
}

/** After damage the list is given up, and the rest of the file is read line by line. */
function* listRecords(window: FileWindow, isInObject: boolean): Generator<LogRecord> {
  for (;;) {
    window.refill();
    window.match(LIST_SEPARATOR);
    const { text, at } = window;
    const isOver = text[at] === "]";
    const end = isOver ? (isInObject ? endOfJson(text, at, 2) : at + 1) : endOfJson(text, at);
    if (end === undefined)
      return yield { ...lineRecord(window), damage: "the list of events breaks off here" };
    const record = window.take(end);
    if (isOver) return;
    yield record;
  }
}

/**
 * Finds where the JSON object, list or string at `start` ends, or with `depth` where that many open brackets close.
 * Returns nothing if it is cut. JSON that spans lines is indented, so a line that is not has begun something else.
 */
export function endOfJson(text: string, start: number, depth = 0): number | undefined {
  if (depth === 0 && !/[[{"]/.test(text.charAt(start))) return undefined;
  let [open, isInString] = [depth, false];
  for (let at = start; at < text.length && open < MOST_DEPTH; at++) {
    const character = text[at];
    if (character === "\n" && (isInString || !/[\s\]}"]/.test(text.charAt(at + 1)))) return undefined;
    if (character === '"') isInString = !isInString;
    else if (isInString) at += character === "\\" ? 1 : 0;
    else if (character === "{" || character === "[") open++;
    else if (character === "}" || character === "]") open--;
    if (open === 0 && !isInString) return at + 1;
  }
  return undefined;
}

/** The part of a file that is being read, as text. */
class FileWindow {
  text = "";
  at = 0;
  line = 1;
  /** Whether `text` reaches the end of the file. */
  isAtEnd = false;
  private readonly descriptor: number;
  private readonly bytes = Buffer.allocUnsafe(MOST_RECORD_CHARACTERS);
  private decode?: (bytes: Buffer) => string;
  private hasInvalidBytes = false;

  constructor(private readonly path: string) {
    this.descriptor = this.attempt(() => openSync(path, "r"));
  }

  /** Reads on until the longest record would fit in the window. Returns whether any text is left. */
  refill(): boolean {
    while (!this.isAtEnd && this.text.length - this.at < MOST_RECORD_CHARACTERS) {
      const bytes = this.read();
      this.decode ??= decoderFor(bytes, this.path);
      const text = this.decode(bytes);
      this.hasInvalidBytes ||= text.includes("\ufffd") && !bytes.includes("\ufffd") && !bytes.includes(0);
      [this.text, this.at] = [this.text.slice(this.at) + text, 0];
    }
    return this.at < this.text.length;
  }

  /** Moves past a sticky pattern, if it matches here. */
  match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.take(pattern.lastIndex);
    return found;
  }

  take(end: number): LogRecord {
    const { line } = this;
    const text = this.text.slice(this.at, end);
    this.at += text.length;
    for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) this.line++;
    const isGarbled = this.hasInvalidBytes && text.includes("\ufffd");
    return { line, text, damage: isGarbled ? "some characters are neither UTF-8 nor UTF-16" : undefined };
  }

  close(): void {
    closeSync(this.descriptor);
  }

  /** A pipe gives a little at a time, and the window is too large to rebuild for each piece. */
  private read(): Buffer {
    let size = 0;
    while (size < this.bytes.length && !this.isAtEnd) {
      const added = this.attempt(() =>
        readSync(this.descriptor, this.bytes, size, this.bytes.length - size, null),
      );
      this.isAtEnd = added === 0;
      size += added;
    }
    return this.bytes.subarray(0, size);
  }

  private attempt<Result>(operation: () => Result): Result {
    try {
      return operation();
    } catch (cause) {
      const findings = new Findings();
      reportUnreadable(this.path, cause, findings);
      const message = `could not read the log ${this.path}: ${findings.diagnostics[0]?.message}`;
      throw new CouldNotRun(message, "give the path of one text file", { cause });
    }
  }
}

/** UTF-16 is told by its byte-order mark, or by the zero byte that it gives a first character in ASCII. */
function decoderFor([first, second]: Buffer, path: string): (bytes: Buffer) => string {
  if ((first === 0x1f && second === 0x8b) || (first === 0x50 && second === 0x4b)) {
    const hint = "unpack it, or export the log as JSON or CSV";
    throw new CouldNotRun(`the log ${path} is an archive or a workbook, and not text`, hint);
  }
  const isLittleEndian = first === 0xff || second === 0;
  if (isLittleEndian || first === 0xfe || first === 0) {
    const decoder = new TextDecoder(isLittleEndian ? "utf-16le" : "utf-16be");
    return (bytes) => decoder.decode(bytes, { stream: true });
  }
  const decoder = new StringDecoder("utf8");
  return (bytes) => decoder.write(bytes);
}
