import type { DataPath } from "../data";
/** Where something was written. `offset` counts UTF-16 units of the source's text. */
export interface Place {
  readonly source: Source;
  readonly offset: number;
}

interface Position {
  readonly line: number;
  readonly column: number;
  readonly lineText: string;
}

/** The text of a file or of an inline statement, with LF line ends whatever it was saved with. */
export class Source {
  readonly text: string;
  private lineStarts?: number[];

  constructor(
    readonly path: string,
    text: string,
    /** True if the file was in a legacy code page, so that its non-ASCII characters are only a guess. */
    readonly encodingGuessed = false,
  ) {
    this.text = text.replace(/\r\n?/g, "\n");
  }

  at(offset: number): Place {
    return { source: this, offset };
  }

  /** Converts one of Cedar's offsets, which count UTF-8 bytes from the start of the text that it was given. */
  atByte(bytes: number, start = 0): Place {
    const before = Buffer.from(this.text.slice(start, start + bytes)).toString("utf8", 0, bytes);
    return this.at(start + before.length);
  }

  atLine(line: number): Place {
    return this.at(this.starts()[line - 1] ?? this.text.length);
  }

  /** Line and column count from 1, and a column is a character as people count them. */
  position(offset: number): Position {
    const starts = this.starts();
    let [low, high] = [0, starts.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    const start = starts[low] ?? 0;
    const end = (starts[low + 1] ?? this.text.length + 1) - 1;
    const column = this.text.slice(start, offset).replace(/[\ud800-\udbff]/g, "").length + 1;
    return { line: low + 1, column, lineText: this.text.slice(start, end) };
  }

  private starts(): number[] {
    if (!this.lineStarts) {
      this.lineStarts = [0];
      for (let end = this.text.indexOf("\n"); end >= 0; end = this.text.indexOf("\n", end + 1)) {
        this.lineStarts.push(end + 1);
      }
    }
    return this.lineStarts;
  }
}

/** Returns a place for a finding about a whole file or folder. */
export function wholeFile(path: string): Place {
  return new Source(path, "").at(0);
}

export function describePlace({ source, offset }: Place): string {
  return `${source.path}:${source.position(offset).line}`;
}

/** JSON or YAML as plain data that can still say where each part was written. */
export interface Document {
  readonly value: unknown;
  /** Returns the place of the value at a path, or of the nearest value above it. */
  placeOf(path: DataPath): Place;
}
