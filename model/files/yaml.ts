import type * as Yaml from "yaml";
import { type DataPath, Literal } from "../data";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { count, quote } from "../text";
import { isCertain, reportNesting, reportsFence } from "./read-text";
import type { Document, Place, Source } from "./source";

/** The parser is loaded on first use, because many models have no YAML and loading it slows synth. */
const yaml = (): typeof Yaml => require("yaml");

export const CONVERT_TO_JSON = "convert it to JSON: npx yaml --json --single < FILE.yaml > FILE.json";

export interface YamlOptions {
  /** An OpenAPI file is written for other tools, so it may be larger, and may have tags such as `!Sub`. */
  readonly isApiFile?: boolean;
}

/** Reads YAML, keeping unquoted scalars as they were typed. A repeated key is an error. */
export function parseYaml(
  source: Source,
  findings: Findings,
  options: YamlOptions = {},
): Document | undefined {
  const root = parseTree(source, findings, options);
  if (root === undefined) return undefined;
  const errorsBefore = findings.errorCount;
  const converter = new YamlConverter(source, findings);
  const value = converter.convert(root, 0);
  if (findings.errorCount > errorsBefore) return undefined;
  return { value, placeOf: (path) => converter.placeOf(value, path) };
}

function parseTree(
  source: Source,
  findings: Findings,
  { isApiFile }: YamlOptions,
): Yaml.ParsedNode | null | undefined {
  const refuseSize = (limit: string): undefined =>
    findings.error(
      source.at(0),
      `the file is over YAML's limit of ${limit}`,
      `split it, or ${CONVERT_TO_JSON}`,
    );
  if (!isApiFile && Buffer.byteLength(source.text) > LIMITS.yamlBytes)
    return refuseSize(count(LIMITS.yamlBytes, "byte"));
  const { Composer, Lexer, Parser } = yaml();
  const parser = new Parser();
  const tokens: Yaml.CST.Token[] = [];
  let lexemes = 0;
  // The parser is fed one token at a time, so that we can stop before the recursive composer meets deep nesting.
  for (const lexeme of new Lexer().lex(source.text)) {
    if (isApiFile && ++lexemes > LIMITS.apiYamlTokens)
      return refuseSize(count(LIMITS.apiYamlTokens, "token"));
    tokens.push(...parser.next(lexeme));
    if (parser.stack.length > LIMITS.nesting + 2)
      return reportNesting(source.at(parser.offset - 1), findings);
    if (tokens.at(-1)?.type === "error") break;
  }
  tokens.push(...parser.end());
  // The composer's own search for repeated keys is quadratic.
  const [document, second] = new Composer({ uniqueKeys: false, version: "1.2" }).compose(tokens, true);
  const problem =
    document?.errors[0] ?? document?.warnings.find(({ code }) => !isApiFile || code !== "TAG_RESOLVE_FAILED");
  if (problem) {
    if (reportsFence(source, findings)) return undefined;
    const hint = source.position(problem.pos[0]).lineText.includes("\u00a0")
      ? "replace the no-break space (\\u{a0}) on this line with an ordinary one"
      : "check the indentation, and put text with special characters in single quotes";
    return findings.error(source.at(problem.pos[0]), `this is not valid YAML: ${problem.message}`, hint);
  }
  if (second?.contents && second.contents.range[0] < second.contents.range[1]) {
    return findings.error(source.at(second.range[0]), "a second YAML document", 'remove the "---" line');
  }
  return document?.contents ?? null;
}

interface AnchoredValue {
  readonly value: unknown;
  readonly size: number;
  readonly height: number;
}

class YamlConverter {
  private readonly offsets = new Map<unknown, Map<string | number, number>>();
  private readonly anchors = new Map<string, AnchoredValue>();
  private size = 0;
  private aliased = 0;
  private deepest = 0;

  constructor(
    private readonly source: Source,
    private readonly findings: Findings,
  ) {}

  convert(node: Yaml.ParsedNode | null, depth: number): unknown {
    if (node === null) return null;
    if (yaml().isAlias(node)) return this.expand(node, depth);
    const [sizeBefore, deepestBefore] = [this.size++, this.deepest];
    this.deepest = depth;
    const value = this.convertValue(node, depth);
    if (node.anchor) {
      this.anchors.set(node.anchor, { value, size: this.size - sizeBefore, height: this.deepest - depth });
    }
    this.deepest = Math.max(this.deepest, deepestBefore);
    return value;
  }

  placeOf(root: unknown, path: DataPath): Place {
    let [value, offset] = [root, 0];
    for (const step of path) {
      const found = this.offsets.get(value)?.get(step);
      if (found === undefined) break;
      [value, offset] = [(value as Record<string | number, unknown>)[step], found];
    }
    return this.source.at(offset);
  }

  private convertValue(node: Exclude<Yaml.ParsedNode, Yaml.Alias.Parsed>, depth: number): unknown {
    if (yaml().isMap(node)) return this.convertMap(node, depth);
    if (yaml().isSeq(node)) {
      const list = node.items.map((item) => this.convert(item, depth + 1));
      this.offsets.set(list, new Map(node.items.map((item, index) => [index, item.range?.[0] ?? 0])));
      return list;
    }
    const { value, source: written } = node;
    if (typeof value === "number" || typeof value === "boolean") return new Literal(written, value, true);
    if (value === null) return written === "" ? null : new Literal(written, value, true);
    isCertain(written, this.place(node), this.findings);
    return written;
  }

  private convertMap(node: Yaml.YAMLMap.Parsed, depth: number): unknown {
    const map: Record<string, unknown> = Object.create(null);
    const offsets = new Map<string, number>();
    const merged: unknown[] = [];
    for (const { key, value } of node.items) {
      if (!yaml().isScalar(key)) {
        this.findings.error(this.place(key ?? node), "a key must be plain text", "put it in single quotes");
      } else if (key.source === "<<" && key.type === "PLAIN") {
        merged.push(this.convert(value, depth));
      } else if (offsets.has(key.source)) {
        this.findings.error(
          this.place(key),
          `duplicate key ${quote(key.source)}`,
          "keep the one that you mean",
        );
      } else if (isCertain(key.source, this.place(key), this.findings)) {
        offsets.set(key.source, key.range[0]);
        map[key.source] = this.convert(value, depth + 1);
      }
    }
    for (const defaults of merged.flat()) {
      for (const [key, value] of Object.entries(defaults ?? {})) if (!(key in map)) map[key] = value;
    }
    this.offsets.set(map, offsets);
    return map;
  }

  private expand(alias: Yaml.Alias.Parsed, depth: number): unknown {
    const anchored = this.anchors.get(alias.source);
    if (!anchored) {
      const hint = `define &${alias.source} earlier, outside itself, or put the text in quotes`;
      return this.findings.error(this.place(alias), `the alias *${alias.source} names no anchor`, hint);
    }
    if (this.aliased > LIMITS.yamlAliasValues) return undefined;
    this.size += anchored.size;
    this.aliased += anchored.size;
    this.deepest = Math.max(this.deepest, depth + anchored.height);
    if (depth + anchored.height > LIMITS.nesting) return reportNesting(this.place(alias), this.findings);
    if (this.aliased <= LIMITS.yamlAliasValues) return anchored.value;
    const message = `aliases expand to more than the limit of ${count(LIMITS.yamlAliasValues, "value")}`;
    return this.findings.error(this.place(alias), message, "write the data out, or use less of it");
  }

  private place(node: Yaml.ParsedNode): Place {
    return this.source.at(node.range[0]);
  }
}
