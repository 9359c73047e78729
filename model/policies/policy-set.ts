import type { ActionConstraint, EntityUidJson, PolicyJson, PolicySet, PrincipalConstraint } from "../cedar";
import type { Place } from "../files/source";
import { type EntityUid, formatUid } from "../uid";

export type Effect = "permit" | "forbid";
export type Slot = "principal" | "resource";
export const SLOTS: readonly Slot[] = ["principal", "resource"];

/** One policy or template that Cedar has parsed. */
export interface Statement {
  /** The text from the first token to the semicolon, which is what is evaluated and deployed. */
  readonly text: string;
  /** Cedar's syntax tree. It rounds numbers past 2^53, so never turn it back into a policy unchecked. */
  readonly json: PolicyJson;
  /** The template's slots. A static policy has none. */
  readonly slots: readonly Slot[];
  readonly place: Place;
}

export interface Policy extends Statement {
  readonly name: string;
  readonly description?: string;
}

export interface Link {
  readonly name: string;
  readonly template: string;
  readonly principal?: EntityUid;
  readonly resource?: EntityUid;
  readonly place: Place;
}

export interface Policies {
  /** The static policies. */
  readonly policies: readonly Policy[];
  readonly templates: readonly Policy[];
  readonly links: readonly Link[];
}

/** A statement with a slot is a template. */
export function toPolicies(statements: readonly Policy[], links: readonly Link[] = []): Policies {
  return {
    policies: statements.filter(({ slots }) => slots.length === 0),
    templates: statements.filter(({ slots }) => slots.length > 0),
    links,
  };
}

/** Converts the set to Cedar's input, with each name as the policy's id. */
export function toPolicySet({ policies, templates, links }: Policies): PolicySet {
  const texts = (list: readonly Policy[]): Record<string, string> =>
    Object.fromEntries(list.map(({ name, text }) => [name, text]));
  return {
    staticPolicies: texts(policies),
    templates: texts(templates),
    templateLinks: links.map((link) => ({
      newId: link.name,
      templateId: link.template,
      values: Object.fromEntries(SLOTS.flatMap((slot) => (link[slot] ? [[`?${slot}`, link[slot]]] : []))),
    })),
  };
}

export function plainUid(uid: EntityUidJson): EntityUid {
  return "__entity" in uid ? uid.__entity : uid;
}

/** Returns the entity after `==` or `in` in a principal or resource scope. */
export function scopeEntity(constraint: PrincipalConstraint): EntityUid | undefined {
  const target = constraint.op === "is" ? constraint.in : constraint;
  return target && "entity" in target ? plainUid(target.entity) : undefined;
}

/** Returns the actions and groups that a scope names, or undefined if it takes any action. */
export function scopeActions(constraint: ActionConstraint): EntityUid[] | undefined {
  if ("entities" in constraint) return constraint.entities.map(plainUid);
  return "entity" in constraint ? [plainUid(constraint.entity)] : undefined;
}

/** Returns the effect and scope, which the service never lets an update change. Terraform's state holds this text. */
export function fixedPart(json: PolicyJson): string {
  const [principal, resource] = SLOTS.map((slot) => describeScope(slot, json[slot]));
  return `${json.effect} (${principal}, ${resource})`;
}

function describeScope(slot: Slot, scope: PrincipalConstraint): string {
  const entity = scopeEntity(scope);
  const target = entity ? formatUid(entity) : `?${slot}`;
  if (scope.op === "is") return `${slot} is ${scope.entity_type}${scope.in ? ` in ${target}` : ""}`;
  return scope.op === "All" ? slot : `${slot} ${scope.op} ${target}`;
}

/** Returns the same key for two links that grant the same thing, whatever their names. */
export function linkKey({ template, principal, resource }: Omit<Link, "name" | "place">): string {
  return JSON.stringify([template, principal && formatUid(principal), resource && formatUid(resource)]);
}

export function joinPolicies(sets: readonly Policies[]): Policies {
  return {
    policies: sets.flatMap(({ policies }) => policies),
    templates: sets.flatMap(({ templates }) => templates),
    links: sets.flatMap(({ links }) => links),
  };
}

/** Changes the policies, the templates and the links alike. */
export function mapPolicies(
  set: Policies,
  change: <Item extends Policy | Link>(items: readonly Item[]) => Item[],
): Policies {
  return { policies: change(set.policies), templates: change(set.templates), links: change(set.links) };
}
