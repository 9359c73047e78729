/** Reads a YAML or JSON file of settings. Values stay as they were typed, and a mistake names its line. */
import { readFileSync } from "node:fs";
import { closest } from "fastest-levenshtein";
import { stripComments } from "jsonc-parser";
import { type Document, isAlias, isMap, isScalar, isSeq, LineCounter, parseDocument } from "yaml";

type Refuse = (offset: number, message: string, hint: string) => undefined;

/** Gives `read` the whole file, and throws every mistake that it finds at once. */
export function readSettings<Result>(path: string, read: (file: Setting) => Result): Result {
  const lineCounter = new LineCounter();
  const mistakes = new Set<string>();
  const refuse: Refuse = (offset, message, hint) => {
    const { line, col } = lineCounter.linePos(offset);
    mistakes.add(`${path}:${line}:${col}: error: ${message}\n  hint: ${hint}`);
  };
  const text = decode(readFileSync(path)).replace(/\r\n?/g, "\n");
  const document = parseDocument(/\.json$/i.test(path) ? stripComments(text, " ") : text, {
    lineCounter,
    prettyErrors: false,
  });
  // An empty document after a closing `---` is harmless.
  const isClosed =
    /\n---\s*$/.test(text) && text.split(/^---/m).filter((part) => /^[^#\s]/m.test(part)).length < 2;
  for (const { code, pos, message } of document.errors) {
    if (code !== "MULTIPLE_DOCS" || !isClosed)
      refuse(pos[0], message, "check the indentation and the quotes");
  }
  const result = mistakes.size === 0 ? read(new Setting(document.contents, 0, document, refuse)) : undefined;
  if (mistakes.size > 0) throw new Error([...mistakes].join("\n\n"));
  return result as Result;
}

/** Windows tools save UTF-16, and older editors a code page. */
function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  const wide = first === 0xff || second === 0 ? "utf-16le" : (first === 0xfe || first === 0) && "utf-16be";
  const text = new TextDecoder(wide || "utf-8").decode(bytes);
  // A code page's accents come out as U+FFFD, which no value may hold and a comment may.
  return text.replace(/^\ufeff+/, "").replaceAll("\x1a", "");
}

/** A value in the file. */
export class Setting {
  private readonly node: unknown;

  constructor(
    node: unknown,
    private readonly offset: number,
    private readonly document: Document,
    private readonly report: Refuse,
  ) {
    this.node = isAlias(node) ? node.resolve(document) : node;
    if (isAlias(node) && !this.node) this.refuse(`*${node.source} names no anchor`, "define it further up");
  }

  /** As it was typed, so that an account id keeps its leading zeros. */
  get text(): string | undefined {
    const { node } = this;
    return isScalar(node) && (node.value !== null || node.source) ? node.source : undefined;
  }

  get isEmpty(): boolean {
    return !this.node || (isScalar(this.node) && this.node.value === null);
  }

  get description(): string {
    if (this.isEmpty) return "nothing";
    return this.text === undefined ? "a map or a list" : JSON.stringify(this.text);
  }

  flag(): boolean | undefined {
    if (isScalar(this.node) && typeof this.node.value === "boolean") return this.node.value;
    if (this.text === undefined && this.isEmpty) return undefined;
    return this.refuse(`expected true or false, found ${this.description}`, "write one of the two");
  }

  /** The keys of a map with their values, those of `<<: *defaults` among them. */
  entries(depth = 0): [string, Setting][] {
    if (this.isEmpty) return [];
    if (!isMap(this.node) || depth > 20) {
      return this.refuse(`expected a map, found ${this.description}`, "see stages.example.yaml") ?? [];
    }
    const entries = new Map<string, Setting>();
    for (const { key, value } of this.node.items) {
      const [name = "", offset = this.offset] = isScalar(key) ? [key.source, key.range?.[0]] : [];
      const setting = (node: unknown): Setting => new Setting(node, offset, this.document, this.report);
      if (name !== "<<") entries.set(name, setting(value));
      else {
        const defaults = (isSeq(value) ? value.items : [value]).flatMap((map) =>
          setting(map).entries(depth + 1),
        );
        for (const [other, given] of defaults) if (!entries.has(other)) entries.set(other, given);
      }
    }
    return [...entries];
  }

  /** A map with no keys but these: a misspelt key must never read as an absent one. */
  fields(known: readonly string[]): Partial<Record<string, Setting>> {
    const entries = this.entries();
    for (const [key, value] of entries.filter(([name]) => !known.includes(name))) {
      value.refuse(`unknown key ${JSON.stringify(key)}`, `did you mean "${closest(key, [...known])}"?`);
    }
    return Object.fromEntries(entries.filter(([name]) => known.includes(name)));
  }

  refuse(message: string, hint: string): undefined {
    return this.report(this.offset, message, hint);
  }
}
