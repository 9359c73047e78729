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
/** The window is usually this small, since the garbage collector frees large strings late. */
const USUAL_CHARACTERS = 32_768;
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
  const length = window.measure(endOfLine);
  if (length === undefined && !window.isAtEnd) {
    const { line } = window;
    let isSkipped = false;
    while (!isSkipped && window.refill())
      isSkipped = window.take(window.measure(endOfLine)).text.endsWith("\n");
    return { line, text: "", damage: "the line is longer than any event" };
  }
  const content = window.peek(length).trimEnd();
  const brace = content.length - 1;
  const objectLength =
    content[brace] === "{" ? window.measure((text, at) => endOfJson(text, at + brace)) : undefined;
  return window.take(objectLength ?? length);
}

const endOfLine = (text: string, at: number): number | undefined => text.indexOf("\n", at) + 1 || undefined;

/** After damage the list is given up, and the rest of the file is read line by line. */
function* listRecords(window: FileWindow, isInObject: boolean): Generator<LogRecord> {
  for (;;) {
    window.refill();
    window.match(LIST_SEPARATOR);
    const isOver = window.peek(1) === "]";
    const length =
      isOver && !isInObject ? 1 : window.measure((text, at) => endOfJson(text, at, isOver ? 2 : 0));
    if (length === undefined)
      return yield { ...lineRecord(window), damage: "the list of events breaks off here" };
    const record = window.take(length);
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
  line = 1;
  /** Whether the window reaches the end of the file. */
  isAtEnd = false;
  private text = "";
  private at = 0;
  private readonly descriptor: number;
  private readonly bytes = Buffer.allocUnsafe(USUAL_CHARACTERS);
  private decode?: (bytes: Buffer) => string;
  private hasInvalidBytes = false;

  constructor(private readonly path: string) {
    this.descriptor = this.attempt(() => openSync(path, "r"));
  }

  /** Reads on until the window holds this many characters. Returns whether any text is left. */
  refill(characters = USUAL_CHARACTERS): boolean {
    while (!this.isAtEnd && this.text.length - this.at < characters) {
      const bytes = this.read();
      this.decode ??= decoderFor(bytes, this.path);
      const text = this.decode(bytes);
      this.hasInvalidBytes ||= text.includes("\ufffd") && !bytes.includes("\ufffd") && !bytes.includes(0);
      [this.text, this.at] = [this.text.slice(this.at) + text, 0];
    }
    return this.at < this.text.length;
  }

  /** The length of what starts here. If `findEnd` finds no end, the window grows to the longest record's size. */
  measure(findEnd: (text: string, at: number) => number | undefined): number | undefined {
    for (let size = USUAL_CHARACTERS; ; size = Math.min(size * 4, MOST_RECORD_CHARACTERS)) {
      this.refill(size);
      const end = findEnd(this.text, this.at);
      if (end !== undefined) return end - this.at;
      if (size === MOST_RECORD_CHARACTERS) return undefined;
    }
  }

  peek(length = Number.POSITIVE_INFINITY): string {
    return this.text.slice(this.at, this.at + length);
  }

  /** Moves past a sticky pattern, if it matches here. */
  match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.take(found[0].length);
    return found;
  }

  /** With no length, the whole window is taken. */
  take(length?: number): LogRecord {
    const [line, text] = [this.line, this.peek(length)];
    this.at += text.length;
    for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) this.line++;
    const isGarbled = this.hasInvalidBytes && text.includes("\ufffd");
    return { line, text, damage: isGarbled ? "some characters are neither UTF-8 nor UTF-16" : undefined };
  }

  close(): void {
    closeSync(this.descriptor);
  }

  /** A pipe may give a single byte at a time, which is too little to tell the encoding by. */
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
