import { type JSONPath, printParseErrorCode, visit } from "jsonc-parser";
import { type DataPath, Literal } from "../data";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { punctuationHint, quote } from "../text";
import { isCertain } from "./read-text";
import { type Document, type Place, Source } from "./source";

type Container = Record<string, unknown> | unknown[];

class GiveUp extends Error {}

/** Reads JSON, comments and trailing commas allowed. A repeated key is an error, and no number is rounded. */
export function parseJson(source: Source, findings: Findings): Document | undefined {
  const value = parseValue(source.text, (offset) => source.at(offset), findings);
  if (value === undefined) return undefined;
  let offsets: Map<string, number> | undefined;
  return {
    value,
    placeOf(path: DataPath): Place {
      offsets ??= indexOffsets(source.text);
      for (let length = path.length; length > 0; length--) {
        const offset = offsets.get(JSON.stringify(path.slice(0, length)));
        if (offset !== undefined) return source.at(offset);
      }
      return source.at(0);
    },
  };
}

/** JSON held in a string of another file, such as a table's cell. Its findings point at that string. */
export function parseEmbeddedJson(text: string, place: Place, findings: Findings): Document | undefined {
  const value = parseValue(new Source("", text).text, () => place, findings);
  return value === undefined ? undefined : { value, placeOf: () => place };
}

function parseValue(text: string, placeAt: (offset: number) => Place, findings: Findings): unknown {
  const errorsBefore = findings.errorCount;
  const root: unknown[] = [];
  const open: Container[] = [root];
  let key = "";

  const giveUp = (offset: number, message: string, hint: string): never => {
    findings.error(placeAt(offset), message, hint);
    throw new GiveUp();
  };
  const put = (value: unknown): void => {
    const parent = open.at(-1) ?? root;
    if (Array.isArray(parent)) parent.push(value);
    else parent[key] = value;
  };
  const begin = (container: Container, offset: number): void => {
    if (open.length > LIMITS.nesting) {
      giveUp(offset, `nesting is deeper than the limit of ${LIMITS.nesting}`, "flatten the data");
    }
    put(container);
    open.push(container);
  };

  try {
    visit(
      text,
      {
        onObjectBegin: (offset) => begin(Object.create(null), offset),
        onArrayBegin: (offset) => begin([], offset),
        onObjectEnd: () => void open.pop(),
        onArrayEnd: () => void open.pop(),
        onObjectProperty(name, offset) {
          key = name;
          isCertain(name, placeAt(offset), findings);
          if (name in (open.at(-1) ?? root)) {
            findings.error(placeAt(offset), `duplicate key ${quote(name)}`, "keep the one that you mean");
          }
        },
        onLiteralValue(value: unknown, offset, length) {
          const written = text.slice(offset, offset + length);
          if (typeof value === "string") isCertain(written.slice(1, -1), placeAt(offset), findings);
          put(typeof value === "number" ? new Literal(written, value, false) : value);
        },
        onError(code, offset) {
          const cause = printParseErrorCode(code).replace(/\B[A-Z]/g, " $&");
          const hint = punctuationHint(text.slice(offset)) ?? "check the quotes, commas and brackets";
          giveUp(offset, `this is not valid JSON: ${cause.toLowerCase()}`, hint);
        },
      },
      { allowTrailingComma: true },
    );
  } catch (error) {
    if (!(error instanceof GiveUp)) throw error;
    return undefined;
  }
  return findings.errorCount === errorsBefore ? root[0] : undefined;
}

/** A second pass, made only once there is something to point at. */
function indexOffsets(text: string): Map<string, number> {
  const offsets = new Map<string, number>();
  const note = (path: JSONPath, offset: number): void => {
    const key = JSON.stringify(path);
    if (!offsets.has(key)) offsets.set(key, offset);
  };
  visit(text, {
    onObjectBegin: (offset, _length, _line, _column, path) => note(path(), offset),
    onArrayBegin: (offset, _length, _line, _column, path) => note(path(), offset),
    onLiteralValue: (_value, offset, _length, _line, _column, path) => note(path(), offset),
    onObjectProperty: (name, offset, _length, _line, _column, path) => note([...path(), name], offset),
  });
  return offsets;
}
