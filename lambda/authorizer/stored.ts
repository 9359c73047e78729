/** Checks what a resolver gave against the schema. */
import { type DataMap, isMap, type Report } from "../../model/data";
import type { Entity } from "../../model/entities/entity";
import { readEntity } from "../../model/entities/read";
import type { Schema } from "../../model/schema/schema";
import { type EntityUid, formatUid } from "../../model/uid";
import { hasSoundExtensions } from "./extensions";
import { Refusal } from "./outcome";
import type { StoredEntity } from "./resolver";

/** `overrides` are attributes that have another source. An undefined one stays absent, whatever is stored. */
export function readStored(
  uid: EntityUid,
  stored: StoredEntity,
  schema: Schema,
  overrides: DataMap = {},
): Entity {
  const report: Report = (path, message) => {
    throw new Refusal("unusable-entity", `${[formatUid(uid), ...path].join(".")}: ${message}`);
  };
  const { attrs = {}, parents, tags } = isMap(stored) ? stored : (report([], "expected a map") ?? {});
  // Undeclared attributes are left out, so that data can be written before a schema change and outlive one.
  const declared = schema.entityTypes.get(uid.type)?.shape.attributes;
  const kept = isMap(attrs)
    ? Object.fromEntries(
        Object.entries({ ...attrs, ...overrides }).filter(
          ([name, value]) => declared?.has(name) && value !== null,
        ),
      )
    : attrs;
  const entity = readEntity({ uid, attrs: kept, parents, tags }, [], { schema, report }) as Entity;
  if (!hasSoundExtensions(entity.attrs) || !hasSoundExtensions(entity.tags)) {
    report([], "an IP address, decimal, datetime or duration is malformed");
  }
  return entity;
}
