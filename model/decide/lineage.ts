import type { Entity } from "../entities/entity";
import { actionEntities, EntityGraph } from "../entities/graph";
import type { Schema } from "../schema/schema";
import { type EntityUid, formatUid, isActionType } from "../uid";

/** An entity and all that it is in. */
export interface Lineage {
  readonly uid: EntityUid;
  /** Its Cedar text. */
  readonly key: string;
  /** Absent when it is not among the entities. */
  readonly entity?: Entity;
  /** By Cedar text, nearest first. */
  readonly ancestors: ReadonlyMap<string, EntityUid>;
}

export type FindLineage = (uid: EntityUid) => Lineage;

const actionGraphs = new WeakMap<Schema, EntityGraph>();
const known = new WeakMap<EntityGraph, Map<string, Lineage>>();

/** Looks among the entities, and for an action in the schema. */
export function lineageFinder(entities: EntityGraph, schema: Schema): FindLineage {
  const actions = actionGraphs.get(schema) ?? new EntityGraph(actionEntities(schema));
  actionGraphs.set(schema, actions);
  return (uid) => lineageOf(uid, isActionType(uid.type) ? actions : entities);
}

/** Worked out once for each entity of a graph, since a table asks about each many times. */
function lineageOf(uid: EntityUid, graph: EntityGraph): Lineage {
  const lineages = known.get(graph) ?? new Map<string, Lineage>();
  known.set(graph, lineages);
  const key = formatUid(uid);
  const cached = lineages.get(key);
  if (cached) return cached;

  const lineage = { uid, key, entity: graph.get(uid), ancestors: graph.ancestors(uid) };
  lineages.set(key, lineage);
  return lineage;
}
