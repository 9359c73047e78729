/** Rewrites an application's values as Cedar's JSON. What does not fit is left for `readValue` to report. */

import { types } from "node:util";
import { type DataMap, type DataPath, isAbsent, isMap, Literal, own, type Report } from "../../model/data";
import { CONSTRUCTORS } from "../../model/entities/entity";
import { asUid, type Reading, readUid } from "../../model/entities/read-values";
import { parseExtension } from "../../model/evaluate/extension-values";
import {
  type ExtensionType,
  fullTypeNames,
  type RecordType,
  type ValueType,
} from "../../model/schema/schema";
import { quote } from "../../model/text";
import type { EntityUid } from "../../model/uid";

export interface Rewriting {
  readonly report: Report;
  /** Records an entity, or a reference to one, that was found inside a value. */
  entity(input: unknown, path: DataPath): EntityUid | undefined;
}

/** Reads data in which an entity is only ever a reference, such as a token's claims or a table's item. */
export function asReferences(reading: Reading): Rewriting {
  const names = fullTypeNames(reading.schema);
  return {
    report: reading.report,
    entity(input, path) {
      const uid = asUid(input);
      return readUid(uid ? { ...uid, type: names.get(uid.type) ?? uid.type } : input, [], path, reading);
    },
  };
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

/** A null attribute is read as absent, since that is how a database gives an absent one. */
export function plainRecord(input: unknown, type: RecordType, path: DataPath, rewriting: Rewriting): unknown {
  if (!isMap(input)) return input;
  const declared = [...type.attributes].map(([key, attribute]) => [
    key,
    plainValue(attributeOf(input, key) ?? undefined, attribute.type, [...path, key], rewriting),
  ]);
  return Object.fromEntries([...Object.entries(input), ...declared]);
}

/** A class's getter counts as an attribute, since dropping an optional attribute could switch a forbid off. */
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
  if (typeof text === "string" && isExtensionText(name, text)) return text;
  const found = typeof text === "string" ? quote(text) : `this ${typeof text}`;
  return report(path, `${found} is no ${name}`, `write ${EXAMPLES[name]}`);
}

const EXAMPLES: Record<ExtensionType, string> = {
  ipaddr: '"10.0.0.1", "10.0.0.0/8" or "::1"',
  decimal: '"12.5", with one to four decimal places',
  datetime: 'a Date, "2025-01-31" or "2025-01-31T09:00:00Z"',
  duration: '"1d2h30m" or "500ms"',
};

/**
 * Checks an extension value before it is sent, since one bad value would spoil every answer of a batch. The service
 * takes only 15 digits before a decimal point.
 */
export const isExtensionText = (name: ExtensionType, text: string): boolean =>
  parseExtension(CONSTRUCTORS[name], text) !== undefined && !/\d{16}\./.test(text);
