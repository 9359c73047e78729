/** Reads one entity, in Cedar's JSON or the API's. It needs no Cedar, so applications use it too. */
import { type DataMap, type DataPath, describeValue, isAbsent, isMap, type Report } from "../data";
import { readFields } from "../files/fields";
import { ancestorTypes, type EntityType } from "../schema/schema";
import type { EntityUid } from "../uid";
import { untagAll } from "./api-values";
import type { CedarRecord, Entity } from "./entity";
import { type Reading, readRecord, readUid, readValue } from "./read-values";

const CEDAR_KEYS = ["uid", "attrs", "parents", "tags"] as const;
const API_KEYS = ["identifier", "attributes", "parents", "tags"] as const;

/** The entity, unless something was reported about it. */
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
  if (!fields || !uid || !type) return undefined;

  const values = (key: string): unknown => {
    const map = isAbsent(fields[key]) ? {} : fields[key];
    return isApi ? untagAll(map, [...path, key], report) : map;
  };
  const [attributes, tagValues] = [values(attrsKey), values("tags")];
  if (!isSound) return undefined;
  const attrs = readRecord(attributes, type.shape, [...path, attrsKey], reading);
  const tags = readTags(tagValues, type, [...path, "tags"], reading);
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

function readParents({ parents }: DataMap, type: EntityType, path: DataPath, reading: Reading): EntityUid[] {
  if (isAbsent(parents)) return [];
  if (!Array.isArray(parents)) {
    return (
      reading.report(path, `expected a list of parents, found ${describeValue(parents)}`, "write […]") ?? []
    );
  }
  const allowed = ancestorTypes(reading.schema, type.name);
  return parents.flatMap((parent, index) => {
    const uid = readUid(parent, [...allowed], [...path, index], reading);
    if (!uid || allowed.has(uid.type)) return uid ?? [];
    const hint = `add ${uid.type} to the memberOfTypes of ${type.name} in the schema`;
    return reading.report([...path, index], `a ${type.name} cannot be in a ${uid.type}`, hint) ?? [];
  });
}
