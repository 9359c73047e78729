/** An entity as a resolver gives it, checked against the schema. */

import { mapValues } from "../../model/collections";
import { type DataMap, isMap, type Report } from "../../model/data";
import type { CedarRecord, Entity } from "../../model/entities/entity";
import { readEntity } from "../../model/entities/read-values";
import type { EntityType, Schema } from "../../model/schema/schema";
import { type EntityUid, formatUid } from "../../model/uid";
import { plainList, plainRecord, plainValue } from "../shared/plain-values";
import { rewriting } from "./claims";
import { Refusal } from "./outcome";

/** `claimed` are the attributes that the token gives. An undefined one stays absent, whatever is stored. */
export function readStored(
  uid: EntityUid,
  stored: StoredEntity,
  schema: Schema,
  claimed: Partial<CedarRecord> = {},
): Entity {
  const report: Report = (path, message) => {
    throw new Refusal("unusable-entity", `${[formatUid(uid), ...path].join(".")}: ${message}`);
  };
  const reading = { schema, report };
  const plain = rewriting(reading);
  const { shape, tags: tagType } = schema.entityTypes.get(uid.type) as EntityType;
  const { attrs = {}, parents, tags } = isMap(stored) ? stored : (report([], "expected a map") ?? {});
  if (!isMap(attrs)) report(["attrs"], "expected a map");

  // Undeclared attributes are left out, so that data can be written before a schema change and outlive one.
  const attributes = new Map([...shape.attributes].filter(([name]) => !Object.hasOwn(claimed, name)));
  const given = plainRecord(attrs, { ...shape, attributes }, ["attrs"], plain) as DataMap;
  const json = {
    uid,
    attrs: { ...Object.fromEntries([...attributes.keys()].map((name) => [name, given[name]])), ...claimed },
    parents: plainList(parents, (parent) => parent),
    tags:
      tagType && isMap(tags)
        ? mapValues(tags, (tag, key) => plainValue(tag, tagType, ["tags", key], plain))
        : tags,
  };
  return readEntity(json, [], reading) as Entity;
}

/** Plain values, read by the schema's types as the client reads them. An entity among them is `{ type, id }`, with its namespace. */
export interface StoredEntity {
  /**
   * Its attributes, by name.
   * @default - none
   */
  readonly attrs?: Readonly<Record<string, unknown>>;
  /**
   * The entities that it is directly in.
   * @default - none
   */
  readonly parents?: readonly EntityUid[];
  /**
   * Its tags, by key.
   * @default - none
   */
  readonly tags?: Readonly<Record<string, unknown>>;
}

/** Gives `undefined` for an entity that does not exist, and throws if it cannot tell. `signal` marks the deadline. */
export type EntityResolver = (
  uid: EntityUid,
  signal: AbortSignal,
) => Promise<StoredEntity | undefined> | StoredEntity | undefined;
