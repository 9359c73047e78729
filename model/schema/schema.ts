/** A schema with every name resolved. It needs no Cedar, so it also runs in applications. */
import type { SchemaJson } from "../cedar";
import { type EntityUid, formatUid } from "../uid";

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
  /** The groups that it is directly in. */
  readonly parents: readonly EntityUid[];
  /** Empty for a group, which no request names. */
  readonly principalTypes: readonly string[];
  readonly resourceTypes: readonly string[];
  readonly context: RecordType;
}

export interface Schema {
  /** Cedar's JSON form, as the service takes it. */
  readonly json: SchemaJson<string>;
  readonly entityTypes: ReadonlyMap<string, EntityType>;
  /** By each action's Cedar text. */
  readonly actions: ReadonlyMap<string, Action>;
}

export function findAction(schema: Schema, uid: EntityUid): Action | undefined {
  return schema.actions.get(formatUid(uid));
}

/** The types that an entity of this type can be `in`, at any distance. */
export function ancestorTypes(schema: Schema, type: string): Set<string> {
  const types = new Set(schema.entityTypes.get(type)?.memberOfTypes);
  for (const ancestor of types) {
    for (const next of schema.entityTypes.get(ancestor)?.memberOfTypes ?? []) types.add(next);
  }
  return types;
}

export function describeType(type: ValueType): string {
  if (type.kind === "Set") return `Set<${describeType(type.element)}>`;
  return "name" in type ? type.name : type.kind;
}
