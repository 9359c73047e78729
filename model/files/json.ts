import { createScanner, printParseErrorCode, visit } from "jsonc-parser";
import { cached } from "../collections";
import { type DataPath, Literal } from "../data";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { punctuationHint, quote } from "../text";
import { isCertain, reportNesting } from "./read-text";
import { type Document, type Place, Source } from "./source";

type Container = Record<string, unknown> | unknown[];

class ParseAborted extends Error {}

/** Reads JSON, comments and trailing commas allowed. A repeated key is an error, and no number is rounded. */
export function parseJson(source: Source, findings: Findings): Document | undefined {
  const value = parseValue(source.text, (offset) => source.at(offset), findings);
  if (value === undefined) return undefined;
  const finders = new Map<number, FindMember>();
  return {
    value,
    placeOf(path: DataPath): Place {
      let offset = 0;
      for (const step of path) {
        const next = cached(finders, offset, () => memberFinder(source.text, offset))(step);
        if (next === undefined) break;
        offset = next;
      }
      return source.at(offset);
    },
  };
}

/** Parses JSON held in a string of another file, such as a table's cell. Its findings point at that string. */
export function parseEmbeddedJson(text: string, place: Place, findings: Findings): Document | undefined {
  const value = parseValue(new Source("", text).text, () => place, findings);
  return value === undefined ? undefined : { value, placeOf: () => place };
}

function parseValue(text: string, placeAt: (offset: number) => Place, findings: Findings): unknown {
  const errorsBefore = findings.errorCount;
  const root: unknown[] = [];
  const open: { readonly container: Container; key: string }[] = [{ container: root, key: "" }];
  const shortNumbers = new Map<string, Literal>();

  const put = (value: unknown): void => {
    const { container = root, key = "" } = open.at(-1) ?? {};
    if (Array.isArray(container)) container.push(value);
    else container[key] = value;
  };
  const begin = (container: Container, offset: number): void => {
    if (open.length > LIMITS.nesting) {
      reportNesting(placeAt(offset), findings);
      throw new ParseAborted();
    }
    open.push({ container, key: "" });
  };
  const end = (): void => put(compact(open.pop()?.container ?? []));
  const number = (written: string, value: number): Literal => {
    const literal = shortNumbers.get(written) ?? new Literal(written, value, false);
    if (written.length <= 4) shortNumbers.set(written, literal);
    return literal;
  };

  try {
    visit(
      text,
      {
        // V8 gives Object.create(null) a hash table, which takes three times the memory of this.
        onObjectBegin: (offset) => begin(Object.setPrototypeOf({}, null), offset),
        onArrayBegin: (offset) => begin([], offset),
        onObjectEnd: end,
        onArrayEnd: end,
        onObjectProperty(name, offset) {
          const map = open.at(-1);
          if (map) map.key = name;
          isCertain(name, placeAt(offset), findings);
          if (map && name in map.container) {
            findings.error(placeAt(offset), `duplicate key ${quote(name)}`, "keep the one that you mean");
          }
        },
        onLiteralValue(value: unknown, offset, length) {
          const written = text.slice(offset, offset + length);
          if (typeof value === "string") isCertain(written.slice(1, -1), placeAt(offset), findings);
          put(typeof value === "number" ? number(written, value) : value);
        },
        onError(code, offset) {
          const cause = printParseErrorCode(code).replace(/\B[A-Z]/g, " $&");
          const hint = punctuationHint(text.slice(offset)) ?? "check the quotes, commas and brackets";
          findings.error(placeAt(offset), `this is not valid JSON: ${cause.toLowerCase()}`, hint);
          throw new ParseAborted();
        },
      },
      { allowTrailingComma: true },
    );
  } catch (error) {
    if (!(error instanceof ParseAborted)) throw error;
    return undefined;
  }
  return findings.errorCount === errorsBefore ? root[0] : undefined;
}

const EMPTY_LIST = Object.freeze([]);
const EMPTY_MAP = Object.freeze(Object.create(null));

/** Shares empty values and drops a list's spare room, since a file may hold millions of tiny ones. */
function compact(container: Container): unknown {
  if (!Array.isArray(container)) return Object.keys(container).length === 0 ? EMPTY_MAP : container;
  return container.length === 0 ? EMPTY_LIST : container.length < 100 ? container.slice() : container;
}

/** Returns where an item of a list starts, or a key of a map. */
type FindMember = (step: string | number) => number | undefined;

/** Scans the value that starts at an offset, or that follows the key there, and only as far as it is asked to. */
function memberFinder(text: string, start: number): FindMember {
  const scanner = createScanner(text, true);
  scanner.setPosition(start);
  const next = (): string => {
    scanner.scan();
    return text.charAt(scanner.getTokenOffset());
  };
  let opening = next();
  if (opening === '"' && next() === ":") opening = next();
  const [items, keys] = [[] as number[], new Map<string, number>()];
  let [depth, startsMember] = [Number(opening === "[" || opening === "{"), true];
  return (step) => {
    const found = (): number | undefined => (opening === "[" ? items[Number(step)] : keys.get(String(step)));
    while (depth > 0 && found() === undefined) {
      const first = next();
      if (first === "]" || first === "}" || first === "") depth--;
      else if (startsMember && opening === "[") items.push(scanner.getTokenOffset());
      else if (startsMember) keys.set(scanner.getTokenValue(), scanner.getTokenOffset());
      if (first === "[" || first === "{") depth++;
      startsMember = first === "," && depth === 1;
    }
    return found();
  };
}
