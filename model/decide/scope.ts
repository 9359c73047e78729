/** Finds the policies whose scope a request is in. Cedar would skip the others, so it need not see them. */
import type { PolicyJson, PrincipalConstraint } from "../cedar";
import { scopeActions, scopeEntity } from "../policies/policy-set";
import { formatUid } from "../uid";
import type { Question } from "./decider";
import type { FindLineage, Lineage } from "./lineage";

/** Where the three parts of a request stand in their hierarchies. */
export type Standing = Readonly<Record<"principal" | "action" | "resource", Lineage>>;

export function standingOf({ principal, action, resource }: Question, find: FindLineage): Standing {
  return { principal: find(principal), action: find(action), resource: find(resource) };
}

/** One of a scope's three constraints. Entities are in Cedar text, and what is absent does not constrain. */
export interface Bound {
  readonly type?: string;
  readonly anyOf?: readonly string[];
  /** `==`, where `in` would take members too. */
  readonly isExact: boolean;
}

export type Scope = Readonly<Record<keyof Standing, Bound>>;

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

export function isInScope(scope: Scope, { principal, action, resource }: Standing): boolean {
  return (
    isWithin(scope.action, action) &&
    isWithin(scope.principal, principal) &&
    isWithin(scope.resource, resource)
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

  matching(standing: Standing): Item[] {
    const keys = ({ key, ancestors }: Lineage): string[] => [ANYONE, key, ...ancestors.keys()];
    const resources = keys(standing.resource);
    const found: Item[] = [];
    for (const principal of keys(standing.principal)) {
      const byResource = this.filed.get(principal);
      for (const resource of byResource ? resources : []) {
        for (const item of byResource?.get(resource) ?? []) {
          if (isInScope(item.scope, standing)) found.push(item);
        }
      }
    }
    return found;
  }
}
