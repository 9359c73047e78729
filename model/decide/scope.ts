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

/** One of a scope's three constraints. Entities are given as Cedar text, and an absent field allows anything. */
interface ScopeConstraint {
  readonly type?: string;
  readonly anyOf?: readonly string[];
  /** True for `==`, which unlike `in` does not take the members of a group. */
  readonly isExact: boolean;
}

export type Scope = Readonly<Record<keyof RequestLineage, ScopeConstraint>>;

export function scopeOf({ principal, action, resource }: PolicyJson): Scope {
  return {
    principal: constraintOf(principal),
    action: { anyOf: scopeActions(action)?.map(formatUid), isExact: action.op === "==" },
    resource: constraintOf(resource),
  };
}

function constraintOf(constraint: PrincipalConstraint): ScopeConstraint {
  const entity = scopeEntity(constraint);
  return {
    type: constraint.op === "is" ? constraint.entity_type : undefined,
    anyOf: entity && [formatUid(entity)],
    isExact: constraint.op === "==",
  };
}

export function isWithin(
  { type, anyOf, isExact }: ScopeConstraint,
  { uid, key, ancestors }: Lineage,
): boolean {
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

/** The actions that a scope takes. A group is replaced by its members, since no request names a group. */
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

/** The types of request that a scope can match. A slot may be filled with anything. */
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

/** Files items under the principal and the resource that their scope names, so that a request finds its few quickly. */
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

/** An entity together with every group that it is in. */
export interface Lineage {
  readonly uid: EntityUid;
  /** The entity's Cedar text. */
  readonly key: string;
  /** The entity is absent if no file describes it. */
  readonly entity?: Entity;
  /** The ancestors by their Cedar text, nearest first. */
  readonly ancestors: ReadonlyMap<string, EntityUid>;
}

export type FindLineage = (uid: EntityUid) => Lineage;

const actionGraphs = new WeakMap<Schema, EntityGraph>();
const lineagesByGraph = new WeakMap<EntityGraph, Map<string, Lineage>>();

/** Returns a function that looks an action up in the schema, and any other entity among the entities. */
export function lineageFinder(entities: EntityGraph, schema: Schema): FindLineage {
  const actions = actionGraphs.get(schema) ?? new EntityGraph(actionEntities(schema));
  actionGraphs.set(schema, actions);
  const isDeclared = !isAbsentSchema(schema);
  return (uid) => lineageOf(uid, isActionType(uid.type) && isDeclared ? actions : entities);
}

/** Lineages are cached for each graph, since a table asks about each entity many times. */
function lineageOf(uid: EntityUid, graph: EntityGraph): Lineage {
  const lineages = lineagesByGraph.get(graph) ?? new Map<string, Lineage>();
  lineagesByGraph.set(graph, lineages);
  const key = formatUid(uid);
  const cached = lineages.get(key);
  if (cached) return cached;

  const lineage = { uid, key, entity: graph.get(uid), ancestors: graph.ancestors(uid) };
  lineages.set(key, lineage);
  return lineage;
}
