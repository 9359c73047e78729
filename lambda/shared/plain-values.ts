/** Rewrites an application's values as Cedar's JSON. What does not fit is left for `readValue` to report. */
import { types } from "node:util";
import { type DataMap, type DataPath, isAbsent, isMap, Literal, own, type Report } from "../../model/data";
import type { ExtensionType, RecordType, ValueType } from "../../model/schema/schema";
import { quote } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import { EXTENSIONS } from "./extensions";

export interface Rewriting {
  readonly report: Report;
  /** Takes note of an entity, or of a reference to one. */
  entity(input: unknown, path: DataPath): EntityUid | undefined;
}

/** Cedar's JSON would read a record with one of these keys as another kind of value. */
const ESCAPES = ["__entity", "__extn", "__expr"];

export function plainValue(input: unknown, type: ValueType, path: DataPath, rewriting: Rewriting): unknown {
  if (isAbsent(input)) return input;
  switch (type.kind) {
    case "Entity":
      return rewriting.entity(input, path);
    case "Set":
      return plainList(input, (item, index) => plainValue(item, type.element, [...path, index], rewriting));
    case "Extension":
      return plainExtension(input, type.name, path, rewriting.report);
    case "Record": {
      const reserved = ESCAPES.find((key) => isMap(input) && !isAbsent(input[key]));
      if (!reserved) return plainRecord(input, type, path, rewriting);
      return rewriting.report(
        path,
        `Cedar reserves the name ${reserved} in a record`,
        "rename the attribute",
      );
    }
    default:
      return input;
  }
}

export function plainList(input: unknown, rewrite: (item: unknown, index: number) => unknown): unknown {
  return Array.isArray(input) || types.isSet(input) ? Array.from(input, rewrite) : input;
}

/** A null attribute is an absent one, as a database gives it. */
export function plainRecord(input: unknown, type: RecordType, path: DataPath, rewriting: Rewriting): unknown {
  if (!isMap(input)) return input;
  const declared = [...type.attributes].map(([key, attribute]) => [
    key,
    plainValue(attributeOf(input, key) ?? undefined, attribute.type, [...path, key], rewriting),
  ]);
  return Object.fromEntries([...Object.entries(input), ...declared]);
}

/** A getter of a class counts: dropping an optional attribute could switch a forbid off. */
function attributeOf(input: DataMap, key: string): unknown {
  return key in Object.prototype ? own(input, key) : input[key];
}

function plainExtension(input: unknown, name: ExtensionType, path: DataPath, report: Report): unknown {
  let text = input;
  if (name === "decimal" && input instanceof Literal) text = input.text.replace(/^-?\d+$/, "$&.0");
  if (name === "datetime" && types.isDate(input)) text = input.toJSON() ?? String(input);
  if (name === "decimal" && typeof input === "number") {
    text = Number.isInteger(input) ? `${input}.0` : String(input);
  }
  const { accepts, example } = EXTENSIONS[name];
  if (typeof text === "string" && accepts(text)) return text;
  const found = typeof text === "string" ? quote(text) : `this ${typeof text}`;
  return report(path, `${found} is no ${name}`, `write ${example}`);
}
