/** Finds the policies whose scope a request is in. Cedar would skip the others, so it need not see them. */
import type { PolicyJson, PrincipalConstraint } from "../cedar";
import type { Entity } from "../entities/entity";
import { actionEntities, EntityGraph } from "../entities/graph";
import { scopeActions, scopeEntity } from "../policies/policy-set";
import { type Action, ancestorTypes, isAbsentSchema, type Schema } from "../schema/schema";
import { type EntityUid, formatUid, isActionType } from "../uid";
import type { Question } from "./decider";

/** Where the three parts of a request stand in their hierarchies. */
export type RequestLineage = Readonly<Record<"principal" | "action" | "resource", Lineage>>;

export function lineagesOf({ principal, action, resource }: Question, find: FindLineage): RequestLineage {
  return { principal: find(principal), action: find(action), resource: find(resource) };
}

/** One of a scope's three constraints. Entities are in Cedar text, and what is absent does not constrain. */
interface Bound {
  readonly type?: string;
  readonly anyOf?: readonly string[];
  /** `==`, where `in` would take members too. */
  readonly isExact: boolean;
}

export type Scope = Readonly<Record<keyof RequestLineage, Bound>>;

export function scopeOf({ principal, action, resource }: PolicyJson): Scope {
  return {
    principal: boundOf(principal),
    action: { anyOf: scopeActions(action)?.map(formatUid), isExact: action.op === "==" },
    resource: boundOf(resource),
  };
}

function boundOf(constraint: PrincipalConstraint): Bound {
  const entity = scopeEntity(constraint);
  return {
    type: constraint.op === "is" ? constraint.entity_type : undefined,
    anyOf: entity && [formatUid(entity)],
    isExact: constraint.op === "==",
  };
}

export function isWithin({ type, anyOf, isExact }: Bound, { uid, key, ancestors }: Lineage): boolean {
  if (type !== undefined && type !== uid.type) return false;
  return !anyOf || anyOf.some((target) => target === key || (!isExact && ancestors.has(target)));
}

export function isInScope(scope: Scope, { principal, action, resource }: RequestLineage): boolean {
  return (
    isWithin(scope.action, action) &&
    isWithin(scope.principal, principal) &&
    isWithin(scope.resource, resource)
  );
}

const NO_ENTITIES = new EntityGraph();

export const actionLineage = (action: EntityUid, schema: Schema): Lineage =>
  lineageFinder(NO_ENTITIES, schema)(action);

/** The actions that a scope takes, with its groups opened, and without those that no request can name. */
export function actionsInScope(json: PolicyJson, schema: Schema): Action[] {
  const { action: bound } = scopeOf(json);
  return [...schema.actions.values()].filter(
    ({ uid, principalTypes }) => principalTypes.length > 0 && isWithin(bound, actionLineage(uid, schema)),
  );
}

/** All that the schema says of a request: its action, and the types of its principal and resource. */
export interface RequestType {
  readonly principal: string;
  readonly action: EntityUid;
  readonly resource: string;
}

export function requestTypesOf(actions: Iterable<Action>): RequestType[] {
  return [...actions].flatMap(({ uid: action, principalTypes, resourceTypes }) =>
    principalTypes.flatMap((principal) => resourceTypes.map((resource) => ({ principal, action, resource }))),
  );
}

/** Those that a scope can match. A slot may be filled with anything. */
export function requestTypesInScope(json: PolicyJson, schema: Schema): RequestType[] {
  const fits = (type: string, constraint: PrincipalConstraint): boolean => {
    const target = scopeEntity(constraint)?.type ?? type;
    const canMeet = target === type || (constraint.op !== "==" && ancestorTypes(schema, type).has(target));
    return canMeet && (constraint.op !== "is" || constraint.entity_type === type);
  };
  return requestTypesOf(actionsInScope(json, schema)).filter(
    ({ principal, resource }) => fits(principal, json.principal) && fits(resource, json.resource),
  );
}

const ANYONE = "";

/** Things with a scope, filed under the principal and the resource that it names. */
export class ScopeIndex<Item extends { readonly scope: Scope }> {
  private readonly filed = new Map<string, Map<string, Item[]>>();

  constructor(items: Iterable<Item>) {
    for (const item of items) {
      const [principal = ANYONE] = item.scope.principal.anyOf ?? [];
      const [resource = ANYONE] = item.scope.resource.anyOf ?? [];
      const byResource = this.filed.get(principal) ?? new Map<string, Item[]>();
      this.filed.set(principal, byResource);
      if (!byResource.get(resource)?.push(item)) byResource.set(resource, [item]);
    }
  }

  matching(lineages: RequestLineage): Item[] {
    const keys = ({ key, ancestors }: Lineage): string[] => [ANYONE, key, ...ancestors.keys()];
    const resources = keys(lineages.resource);
    const found: Item[] = [];
    for (const principal of keys(lineages.principal)) {
      const byResource = this.filed.get(principal);
      for (const resource of byResource ? resources : []) {
        for (const item of byResource?.get(resource) ?? []) {
          if (isInScope(item.scope, lineages)) found.push(item);
        }
      }
    }
    return found;
  }

  /** The items whose scope takes a principal and an action, with whatever resource. */
  matchingAnyResource(principal: Lineage, action: Lineage): Item[] {
    const found: Item[] = [];
    for (const key of [ANYONE, principal.key, ...principal.ancestors.keys()]) {
      for (const items of this.filed.get(key)?.values() ?? []) {
        for (const item of items) {
          if (isWithin(item.scope.action, action) && isWithin(item.scope.principal, principal))
            found.push(item);
        }
      }
    }
    return found;
  }
}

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
  const isDeclared = !isAbsentSchema(schema);
  return (uid) => lineageOf(uid, isActionType(uid.type) && isDeclared ? actions : entities);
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
