/** An entity as a resolver gives it, checked against the schema. */

import { TABLE_KEY } from "../../model/authorizer/handler-config";
import { mapValues } from "../../model/collections";
import { type DataMap, isAbsent, isMap, type Report } from "../../model/data";
import type { CedarRecord, Entity } from "../../model/entities/entity";
import { readEntity } from "../../model/entities/read-values";
import type { EntityType, Schema } from "../../model/schema/schema";
import { isTypoOf, quote } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { asReferences, plainList, plainRecord, plainValue } from "./plain-values";

interface ReadItem {
  readonly entity: Entity;
  /** The attributes that the schema lacks, which are a sign that the item is stale. */
  readonly undeclared: readonly string[];
}

/**
 * Throws the caller's own kind of error for stored data that cannot be used. If `message` quotes a value,
 * `withoutValue` is the same message without it.
 */
export type Refuse = (message: string, withoutValue?: string) => never;

/**
 * Reads a stored item as an entity. `claimed` holds the attributes that the token or the route gives, which win over
 * the item's.
 */
export function readStored(
  uid: EntityUid,
  stored: StoredEntity,
  schema: Schema,
  refuse: Refuse,
  claimed: CedarRecord = {},
): ReadItem {
  const report: Report = (path, message) => {
    const place = [formatUid(uid), ...path].join(".");
    const value = path.reduce<unknown>((owner, step) => (owner as DataMap | undefined)?.[step], stored);
    const mayQuoteValue = path.length > 1 && !isMap(value) && !Array.isArray(value);
    const wanted = /^.*?must be a [^,]+(?=, not )/.exec(message)?.[0] ?? "its value does not fit the schema";
    return refuse(`${place}: ${message}`, mayQuoteValue ? `${place}: ${wanted}` : undefined);
  };
  const reading = { schema, report };
  const plain = asReferences(reading);
  const { shape, tags: tagType } = schema.entityTypes.get(uid.type) as EntityType;
  const item: DataMap = isMap(stored) ? stored : (report([], "expected a map") ?? {});
  const { attrs = {}, parents, tags } = item;
  if (!isMap(attrs)) return report(["attrs"], "expected a map") as never;
  const attributes = new Map([...shape.attributes].filter(([name]) => !Object.hasOwn(claimed, name)));
  const given = plainRecord(attrs, { ...shape, attributes }, ["attrs"], plain) as DataMap;
  checkKeys(
    item,
    [...attributes.keys()].filter((name) => given[name] === undefined),
    report,
  );
  const json = {
    uid,
    // Undeclared attributes are left out, so that data can be written before a schema change and outlive one.
    attrs: { ...Object.fromEntries([...attributes.keys()].map((name) => [name, given[name]])), ...claimed },
    parents: plainList(parents, (parent, index) => plain.entity(parent, ["parents", index])),
    tags:
      tagType && isMap(tags)
        ? mapValues(tags, (tag, key) => plainValue(tag, tagType, ["tags", key], plain))
        : tags,
  };
  return {
    entity: readEntity(json, [], reading) as Entity,
    undeclared: Object.keys(attrs).filter((name) => !isAbsent(attrs[name]) && !shape.attributes.has(name)),
  };
}

export const describeUndeclared = (uid: EntityUid, name: string): string =>
  `${formatUid(uid)} has the attribute ${quote(name)}, which the schema lacks`;

const PARTS = ["attrs", "parents", "tags"];

/**
 * An item may have keys of its own, such as a TTL or an index key. But a key that looks like a misplaced attribute is
 * refused, since ignoring it could switch a forbid off.
 */
function checkKeys(item: DataMap, absentAttributes: readonly string[], report: Report): void {
  for (const [key, value] of Object.entries(item)) {
    if (key === TABLE_KEY || PARTS.includes(key) || isAbsent(value)) continue;
    const folded = key.toLowerCase();
    const attribute = absentAttributes.find((name) => name.toLowerCase() === folded);
    if (attribute) report([key], `this is not read: the attribute ${quote(attribute)} belongs inside attrs`);
    const part = /^attrib(ute)?s?$/.test(folded)
      ? "attrs"
      : PARTS.find((name) => isTypoOf(name, folded.trim(), 1));
    const isIndexKey = typeof value === "string" && part !== undefined && item[part] !== undefined;
    if (part && !isIndexKey) report([key], `this is not read: call it ${quote(part)}`);
  }
}

/** Plain values, read by the schema's types as the client reads them. An entity among them is `{ type, id }`. */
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

/**
 * Returns `undefined` for an entity that does not exist, and throws if it cannot tell. `signal` is aborted at the
 * deadline.
 */
export type EntityResolver = (
  uid: EntityUid,
  signal: AbortSignal,
) => Promise<StoredEntity | undefined> | StoredEntity | undefined;
