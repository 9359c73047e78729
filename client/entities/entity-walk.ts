/** Follows stored entities to all that Cedar could look at from them. */
import { asEntityRef, type CedarValue, type Entity } from "../../model/entities/entity";
import type { Schema } from "../../model/schema/schema";
import { type EntityUid, formatUid } from "../../model/uid";
import type { Refuse } from "./stored-entity";

/** This limit leaves room for all the ancestors that the service allows a principal and a resource. */
const MOST_LOADS = 250;

interface Walk {
  readonly schema: Schema;
  readonly maxDepth: number;
  readonly refuse: Refuse;
  /** Loads the entities of one level, and returns those that are stored. */
  load(level: readonly EntityUid[]): Promise<Entity[]>;
}

/** A hierarchy that is cut short could hide a forbid, so a walk that passes a limit is refused as a whole. */
export async function walkFrom(
  first: readonly EntityUid[],
  { schema, maxDepth, refuse, load }: Walk,
): Promise<Entity[]> {
  const found: Entity[] = [];
  const seen = new Set<string>();
  const unseen = (uids: readonly EntityUid[]): EntityUid[] =>
    uids.filter((uid) => !seen.has(formatUid(uid)) && seen.add(formatUid(uid)));
  for (let [level, depth] = [unseen(first), 0]; level.length > 0; depth++) {
    if (depth > maxDepth) refuse(`the entities are over ${maxDepth} levels deep`);
    if (seen.size > MOST_LOADS) refuse(`the request needs over ${MOST_LOADS} entities`);
    const entities = await load(level);
    found.push(...entities);
    level = unseen(entities.flatMap((entity) => neighboursOf(entity, schema)));
  }
  return found;
}

/**
 * Returns the entities to load next. A policy reaches a parent only through `in`, so a parent whose type has no
 * parents is not read.
 */
export function neighboursOf({ attrs, tags = {}, parents }: Entity, schema: Schema): EntityUid[] {
  return [
    ...parents.filter(({ type }) => schema.entityTypes.get(type)?.memberOfTypes.length),
    ...[...referencesIn(attrs), ...referencesIn(tags)].filter((uid) => hasData(uid, schema)),
  ];
}

/** Cedar cannot look into the members of a set, so they are passed over. */
export function referencesIn(value: CedarValue): EntityUid[] {
  if (typeof value !== "object" || Array.isArray(value)) return [];
  const uid = asEntityRef(value);
  return uid ? [uid] : Object.values(value).flatMap((inner) => referencesIn(inner as CedarValue));
}

export function hasData({ type }: EntityUid, schema: Schema): boolean {
  const declared = schema.entityTypes.get(type);
  return Boolean(
    declared && (declared.shape.attributes.size || declared.memberOfTypes.length || declared.tags),
  );
}
