// Reads the context and the entities of an authorization request into Cedar's JSON.

import { mapValues } from "../../model/collections";
import { isMap, type Report } from "../../model/data";
import { untagAll } from "../../model/entities/api-values";
import type { CedarRecord, Entity } from "../../model/entities/entity";
import { EntityGraph } from "../../model/entities/graph";
import { asUid } from "../../model/entities/read-values";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { type EntityUid, formatUid, isActionType } from "../../model/uid";
import { integer, jsonText, list, map, optional, type Reader, structure, union } from "./input";
import { entity } from "./members";
import { invalid } from "./service-errors";
import type { Question } from "./store";

/** Cedar's JavaScript build would round a larger integer, so the sandbox refuses it, though AWS would accept it. */
const exactLong = integer(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);

function cedarValue(value: unknown, path: string): unknown {
  if (typeof value === "number") return exactLong(value, path);
  if (Array.isArray(value)) return list(cedarValue)(value, path);
  if (!isMap(value)) return value;
  // `untagAll` leaves an entity reference as `entityType` and `entityId`, where Cedar wants `type` and `id`.
  if (isMap(value.__entity) && !("type" in value.__entity)) return { __entity: entity(value.__entity, path) };
  return mapValues(value, (inner, key) => cedarValue(inner, `${path}/${key}`));
}

const cedarRecord = map(cedarValue) as Reader<CedarRecord>;

const taggedRecord: Reader<CedarRecord> = (value, path) => {
  const report: Report = (steps, message) => {
    throw invalid([path, ...steps].join("/"), message);
  };
  return cedarRecord(untagAll(value, [], report), path);
};

const cedarUid: Reader<EntityUid> = (value, path) => {
  const uid = asUid(value);
  if (!uid) throw invalid(path, "Member must be an entity");
  return uid;
};

const fromJson =
  <T>(read: Reader<T>): Reader<T> =>
  (value, path) =>
    read(jsonText(value, path), path);

const contextForms = union({ contextMap: taggedRecord, cedarJson: fromJson(cedarRecord) });

export const context = optional((value, path): CedarRecord | undefined => {
  const { contextMap, cedarJson } = contextForms(value, path);
  return contextMap ?? cedarJson;
});

const listedEntity = structure({
  identifier: entity,
  attributes: optional(taggedRecord),
  parents: optional(list(entity)),
  tags: optional(taggedRecord),
});
const cedarEntity = structure({
  uid: cedarUid,
  attrs: cedarRecord,
  parents: list(cedarUid),
  tags: optional(cedarRecord),
});
const entityForms = union({ entityList: list(listedEntity), cedarJson: fromJson(list(cedarEntity)) });

export const entities: Reader<EntityGraph> = (value, path) => {
  const { entityList = [], cedarJson = [] } = optional(entityForms)(value, path) ?? {};
  const listed = entityList.map(({ identifier, attributes = {}, parents = [], tags }) => ({
    uid: identifier,
    attrs: attributes,
    parents,
    tags,
  }));
  const all = [...listed, ...cedarJson].map(
    ({ tags, ...rest }): Entity => ({ ...rest, ...(tags && { tags }) }),
  );
  if (all.some(({ uid }) => isActionType(uid.type))) throw invalid(path, "Actions come from the schema");
  return new EntityGraph(all);
};

export function checkParents(graph: EntityGraph, { principal, resource }: Question): void {
  const most = SERVICE_LIMITS.transitiveParents;
  for (const uid of [principal, resource]) {
    if (uid && graph.ancestors(uid).size > most) {
      throw invalid("/entities", `${formatUid(uid)} has over ${most} transitive parents`);
    }
  }
}
