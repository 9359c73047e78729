/** A schema with every name resolved. This file does not load Cedar, so the client can use it. */

import { isDeepStrictEqual } from "node:util";
import type { SchemaJson } from "../cedar";
import { cached } from "../collections";
import { canonical } from "../entities/entity";
import { baseName, type EntityUid, formatUid, isActionType } from "../uid";

export const EXTENSION_TYPES = ["ipaddr", "decimal", "datetime", "duration"] as const;
export type ExtensionType = (typeof EXTENSION_TYPES)[number];

export type ValueType =
  | { readonly kind: "String" | "Long" | "Boolean" }
  | { readonly kind: "Extension"; readonly name: ExtensionType }
  | { readonly kind: "Entity"; readonly name: string }
  | { readonly kind: "Set"; readonly element: ValueType }
  | RecordType;

export interface RecordType {
  readonly kind: "Record";
  readonly attributes: ReadonlyMap<string, { readonly type: ValueType; readonly required: boolean }>;
}

export interface EntityType {
  readonly name: string;
  readonly shape: RecordType;
  readonly tags?: ValueType;
  readonly memberOfTypes: readonly string[];
  /** The only ids that an enumerated type has. */
  readonly ids?: readonly string[];
}

export interface Action {
  readonly uid: EntityUid;
  /** The action groups that this action is directly in. */
  readonly parents: readonly EntityUid[];
  /** The list is empty for an action group, since no request names one. */
  readonly principalTypes: readonly string[];
  readonly resourceTypes: readonly string[];
  readonly context: RecordType;
}

export interface Schema {
  /** Cedar's JSON form, as the service takes it. */
  readonly json: SchemaJson<string>;
  readonly entityTypes: ReadonlyMap<string, EntityType>;
  /** The actions, keyed by their Cedar text. */
  readonly actions: ReadonlyMap<string, Action>;
}

/** The service uses `{}` for a store with no schema, where any entity and any action is accepted. */
export const isAbsentSchema = ({ json }: Schema): boolean => Object.keys(json).length === 0;

/** The service refuses the empty namespace. */
export const isDeployable = ({ json }: Schema): boolean => !Object.hasOwn(json, "");

/** With no schema, an action takes any request. */
export const undeclaredAction = (uid: EntityUid): Action => ({
  uid,
  parents: [],
  principalTypes: [],
  resourceTypes: [],
  context: { kind: "Record", attributes: new Map() },
});

/** Maps each entity type and action to a text that changes only when its meaning does. */
export function schemaMeanings({ entityTypes, actions }: Schema): Map<string, string> {
  return new Map([...entityTypes, ...actions].map(([name, definition]) => [name, meaningText(definition)]));
}

export const isSameSchema = (a: Schema, b: Schema): boolean =>
  a === b || isDeepStrictEqual(schemaMeanings(a), schemaMeanings(b));

/** If the action groups differ, an unedited policy can decide differently. */
export function haveSameActionGroups(a: Schema, b: Schema): boolean {
  const groupsOf = ({ actions }: Schema): string =>
    canonical(
      [...actions.values()].flatMap(({ uid, parents }) => (parents.length > 0 ? { uid, parents } : [])),
    );
  return groupsOf(a) === groupsOf(b);
}

export function findAction(schema: Schema, uid: EntityUid): Action | undefined {
  return schema.actions.get(formatUid(uid));
}

/** Lists the types that a value can refer to, which include the action types. */
export function referableTypes({ entityTypes, actions }: Schema): string[] {
  return [...entityTypes.keys(), ...new Set([...actions.values()].map(({ uid }) => uid.type))];
}

const knownAncestors = new WeakMap<object, ReadonlySet<string>>();

/** Lists the types that an entity of this type can be `in`, directly or not. */
export function ancestorTypes(schema: Schema, type: string): ReadonlySet<string> {
  const entityType = schema.entityTypes.get(type);
  const known = entityType && knownAncestors.get(entityType);
  if (known) return known;
  const types = new Set(entityType?.memberOfTypes);
  for (const ancestor of types) {
    for (const next of schema.entityTypes.get(ancestor)?.memberOfTypes ?? []) types.add(next);
  }
  if (entityType) knownAncestors.set(entityType, types);
  return types;
}

/** Looks up the declared type of an attribute. With no name, it looks up the type of the entity's tags. */
export function memberType(
  schema: Schema,
  owner: ValueType | undefined,
  name: string | undefined,
): { readonly type: ValueType; readonly required: boolean } | undefined {
  if (name !== undefined) return attributesOf(schema, owner)?.get(name);
  const tags = owner?.kind === "Entity" ? schema.entityTypes.get(owner.name)?.tags : undefined;
  return tags && { type: tags, required: false };
}

export function attributesOf(
  schema: Schema,
  owner: ValueType | undefined,
): RecordType["attributes"] | undefined {
  if (owner?.kind === "Entity") return schema.entityTypes.get(owner.name)?.shape.attributes;
  return owner?.kind === "Record" ? owner.attributes : undefined;
}

/** Returns every id of an enum or of an action type, or undefined for a type that takes any id. */
export function idsOf(schema: Schema, type: string): readonly string[] | undefined {
  if (!isActionType(type)) return schema.entityTypes.get(type)?.ids;
  return [...schema.actions.values()].flatMap(({ uid }) => (uid.type === type ? [uid.id] : []));
}

export function describeType(type: ValueType): string {
  if (type.kind === "Set") return `Set<${describeType(type.element)}>`;
  return "name" in type ? type.name : type.kind;
}

// The names by which applications may call a schema's types and actions. The client and `avp types` share them.

const knownNames = new WeakMap<Schema, ReadonlyMap<string, string>>();

/** Maps each accepted spelling of a type to its full name. */
export function fullTypeNames(schema: Schema): ReadonlyMap<string, string> {
  return cached(knownNames, schema, () =>
    spellings(referableTypes(schema), (name) => [name, baseName(name)]),
  );
}

/** Maps each accepted spelling of an action to the action. Groups are left out, since no request names one. */
export function actionSpellings({ actions }: Schema): Map<string, Action> {
  const askable = [...actions.values()].filter(
    ({ principalTypes, resourceTypes }) => principalTypes.length > 0 && resourceTypes.length > 0,
  );
  return spellings(askable, ({ uid }) => [formatUid(uid), uid.id]);
}

/** Indexes each item by its full name, and also by its short name if that is unambiguous. */
function spellings<Item>(
  items: readonly Item[],
  namesOf: (item: Item) => [full: string, short: string],
): Map<string, Item> {
  const uses = new Map<string, number>();
  for (const name of items.flatMap(namesOf)) uses.set(name, (uses.get(name) ?? 0) + 1);
  return new Map(
    items.flatMap((item) => {
      const [full, short] = namesOf(item);
      return (uses.get(short) === 1 ? [short, full] : [full]).map((name) => [name, item] as const);
    }),
  );
}

/** Returns the same text for two parts of a schema that mean the same, whatever their order and spelling. */
export function meaningText(part: unknown): string {
  return canonical(
    JSON.parse(
      JSON.stringify(part, (_, inner) => (inner instanceof Map ? Object.fromEntries(inner) : inner)),
    ),
  );
}
