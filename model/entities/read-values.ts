/** Reads plain data as Cedar values and entities. This file does not load Cedar, so the client can use it. */

import {
  asText,
  type DataMap,
  type DataPath,
  describeValue,
  isAbsent,
  isMap,
  Literal,
  own,
  type Report,
  readFields,
} from "../data";
import {
  ancestorTypes,
  describeType,
  type EntityType,
  type ExtensionType,
  findAction,
  isAbsentSchema,
  type RecordType,
  type Schema,
  type ValueType,
} from "../schema/schema";
import { quote, suggest } from "../text";
import { baseName, type EntityUid, formatUid, isActionType } from "../uid";
import { untagAll } from "./api-values";
import { type CedarRecord, type CedarValue, CONSTRUCTORS, type Entity } from "./entity";
import { shapeOf, typeOf } from "./written-types";

export interface Reading {
  readonly schema: Schema;
  readonly report: Report;
  /** Resolves an entity that is written as text, such as `User::"alice"`. Without this, text is refused. */
  readonly entityFromText?: (text: string, types: readonly string[], path: DataPath) => EntityUid | undefined;
}

export function readValue(
  input: unknown,
  type: ValueType,
  path: DataPath,
  reading: Reading,
): CedarValue | undefined {
  const value = input instanceof Literal ? input.value : input;
  switch (type.kind) {
    case "String":
      if (typeof input === "string") return readString(input, path, reading);
      if (input instanceof Literal && input.mayBeText && value !== null) return input.text;
      break;
    case "Boolean":
      if (typeof value === "boolean") return value;
      break;
    case "Long":
      if (typeof value === "number" || typeof value === "bigint") return readLong(input, path, reading);
      break;
    case "Set":
      if (Array.isArray(input)) {
        return input.flatMap((item, index) => {
          const element = readValue(
            item,
            isAbsentSchema(reading.schema) ? typeOf(item) : type.element,
            [...path, index],
            reading,
          );
          return element === undefined ? [] : [element];
        });
      }
      break;
    case "Record":
      return readRecord(input, type, path, reading);
    case "Extension":
      return readExtension(input, type.name, path, reading);
    case "Entity": {
      const uid = readUid(input, [type.name], path, reading);
      if (uid && uid.type !== type.name) {
        return reading.report(
          path,
          `${label(path)}must be a ${type.name}, not a ${uid.type}`,
          "change its type",
        );
      }
      return uid && { __entity: uid };
    }
  }
  return mismatch(input, type, path, reading);
}

export function readRecord(
  input: unknown,
  type: RecordType,
  path: DataPath,
  reading: Reading,
): CedarRecord | undefined {
  if (!isMap(input)) return mismatch(input, type, path, reading);
  for (const key of Object.keys(input)) {
    if (type.attributes.has(key) || input[key] === undefined) continue;
    const hint = suggest(key, type.attributes.keys()) ?? "remove it, or add it to the schema";
    reading.report([...path, key], `the schema declares no attribute ${quote(key)} here`, hint);
  }
  const entries: [string, CedarValue][] = [];
  for (const [key, attribute] of type.attributes) {
    const given = own(input, key);
    if (given !== undefined) {
      const value = readValue(given, attribute.type, [...path, key], reading);
      if (value !== undefined) entries.push([key, value]);
    } else if (attribute.required) {
      const hint = `give it a ${describeType(attribute.type)}, or make it optional in the schema`;
      reading.report(path, `the required attribute ${quote(key)} is missing`, hint);
    }
  }
  return Object.fromEntries(entries);
}

/** Reads a reference to an entity, in Cedar's JSON or the API's. `types` only helps to resolve a bare id. */
export function readUid(
  input: unknown,
  types: readonly string[],
  path: DataPath,
  reading: Reading,
): EntityUid | undefined {
  const text = asText(input);
  if (text !== undefined && reading.entityFromText) {
    const uid = reading.entityFromText(text, types, path);
    return uid && checkUid(uid, path, reading);
  }
  const uid = asUid(input);
  if (uid) return checkUid(uid, path, reading);
  return reading.report(
    path,
    `expected an entity, found ${describeValue(input)}`,
    'write {"type": …, "id": …}',
  );
}

export function asUid(input: unknown): EntityUid | undefined {
  const fields = isMap(input) ? (input.__entity ?? input) : undefined;
  if (!isMap(fields)) return undefined;
  const type = fields.type ?? fields.entityType;
  const id = asText(fields.id ?? fields.entityId);
  return typeof type === "string" && id !== undefined ? { type, id } : undefined;
}

export function checkUid(uid: EntityUid, path: DataPath, reading: Reading): EntityUid | undefined {
  const { schema, report } = reading;
  if (findAction(schema, uid) || isAbsentSchema(schema)) return uid;
  if (isActionType(uid.type))
    return report(
      path,
      `the schema declares no action ${formatUid(uid)}`,
      suggest(formatUid(uid), schema.actions.keys()),
    );
  const type = schema.entityTypes.get(uid.type);
  if (!type) {
    const names = [...schema.entityTypes.keys()];
    const full = names.find((name) => baseName(name) === uid.type);
    const hint = full ? `add the namespace: ${full}` : suggest(uid.type, names);
    return report(path, `the schema declares no entity type ${quote(uid.type)}`, hint);
  }
  if (type.ids && !type.ids.includes(uid.id)) {
    return report(path, `${quote(uid.id)} is not among the ids of ${uid.type}`, suggest(uid.id, type.ids));
  }
  return readString(uid.id, path, reading) === undefined ? undefined : uid;
}

function readString(text: string, path: DataPath, { report }: Reading): string | undefined {
  if (!/\p{Cs}/u.test(text)) return text;
  return report(path, `${quote(text)} holds half of a surrogate pair`, "write the whole character");
}

function readLong(input: unknown, path: DataPath, { report }: Reading): number | undefined {
  const text = input instanceof Literal ? input.text : String(input);
  if (!/^[+-]?\d+$/.test(text)) {
    return report(path, `${label(path)}must be a Long, not ${text}`, "write a whole number in plain digits");
  }
  if (Number.isSafeInteger(Number(text))) return Number(text) || 0;
  const hint = `Cedar's JavaScript build would round it: stay within ±${Number.MAX_SAFE_INTEGER}, or use a String`;
  return report(path, `the number ${text} is too large to be passed on exactly`, hint);
}

function readExtension(
  input: unknown,
  name: ExtensionType,
  path: DataPath,
  reading: Reading,
): CedarValue | undefined {
  const fn = CONSTRUCTORS[name];
  const call = isMap(input) ? (input.__extn ?? input) : { fn, arg: input };
  const given = isMap(call) && call.fn === fn ? call.arg : undefined;
  const arg = isAbsent(given) ? undefined : asText(given);
  if (arg === undefined) return mismatch(input, { kind: "Extension", name }, path, reading);
  return { __extn: { fn, arg } };
}

function mismatch(input: unknown, type: ValueType, path: DataPath, { report }: Reading): undefined {
  const isQuoted = typeof input === "string" && /^(-?\d+|true|false)$/.test(input);
  let hint = "change the value, or its type in the schema";
  if (isAbsent(input)) hint = "Cedar has no null: leave an optional attribute out";
  else if (isQuoted && (type.kind === "Long" || type.kind === "Boolean"))
    hint = `remove the quotes: ${input}`;
  else if (type.kind === "String" && typeof input !== "object") hint = "put it in quotes";
  return report(path, `${label(path)}must be a ${describeType(type)}, not ${describeValue(input)}`, hint);
}

function label(path: DataPath): string {
  const name = path.findLast((step) => typeof step === "string");
  return name === undefined ? "this " : `${quote(String(name))} `;
}

const CEDAR_KEYS = ["uid", "attrs", "parents", "tags"] as const;
const API_KEYS = ["identifier", "attributes", "parents", "tags"] as const;

/** Reads one entity, in Cedar's JSON or the API's. Returns undefined if it reported anything. */
export function readEntity(input: unknown, path: DataPath, given: Reading): Entity | undefined {
  let isSound = true;
  const report: Report = (...finding) => {
    isSound = false;
    return given.report(...finding);
  };
  const reading = { ...given, report };
  const isApi = isMap(input) && "identifier" in input;
  const keys = isApi ? API_KEYS : CEDAR_KEYS;
  const [uidKey, attrsKey] = keys;
  const fields = readFields(input, keys, path, report);
  const uid = fields && readUid(fields[uidKey], [], [...path, uidKey], reading);
  const type = uid && reading.schema.entityTypes.get(uid.type);
  if (!fields || !uid || !(type || isAbsentSchema(reading.schema))) return undefined;

  const values = (key: string): unknown => {
    const map = isAbsent(fields[key]) ? {} : fields[key];
    return isApi ? untagAll(map, [...path, key], report) : map;
  };
  const [attributes, tagValues] = [values(attrsKey), values("tags")];
  if (!isSound) return undefined;
  const attrs = readRecord(attributes, type?.shape ?? shapeOf(attributes), [...path, attrsKey], reading);
  const tags = type
    ? readTags(tagValues, type, [...path, "tags"], reading)
    : readRecord(tagValues, shapeOf(tagValues), [...path, "tags"], reading);
  const parents = readParents(fields, type, [...path, "parents"], reading);
  return isSound && attrs ? { uid, attrs, parents, ...(tags && { tags }) } : undefined;
}

function readTags(
  input: unknown,
  type: EntityType,
  path: DataPath,
  reading: Reading,
): CedarRecord | undefined {
  if (!isMap(input)) return reading.report(path, `expected a map of tags, found ${describeValue(input)}`);
  const { tags: tagType } = type;
  if (Object.keys(input).length === 0) return undefined;
  if (!tagType) {
    return reading.report(
      path,
      `the schema gives ${type.name} no tags`,
      "remove them, or declare their type",
    );
  }
  const entries = Object.entries(input).flatMap(([key, tag]) => {
    const value = readValue(tag, tagType, [...path, key], reading);
    return value === undefined ? [] : [[key, value] as const];
  });
  return Object.fromEntries(entries);
}

function readParents(
  { parents }: DataMap,
  type: EntityType | undefined,
  path: DataPath,
  reading: Reading,
): EntityUid[] {
  if (isAbsent(parents)) return [];
  if (!Array.isArray(parents)) {
    return (
      reading.report(path, `expected a list of parents, found ${describeValue(parents)}`, "write […]") ?? []
    );
  }
  const allowed = ancestorTypes(reading.schema, type?.name ?? "");
  return parents.flatMap((parent, index) => {
    const uid = readUid(parent, [...allowed], [...path, index], reading);
    if (!uid || !type || allowed.has(uid.type)) return uid ?? [];
    const hint = `add ${uid.type} to the memberOfTypes of ${type.name} in the schema`;
    return reading.report([...path, index], `a ${type.name} cannot be in a ${uid.type}`, hint) ?? [];
  });
}
