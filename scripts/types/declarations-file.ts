/** The file that `avp types` writes. It imports nothing, and declares no name that comes from the schema. */

import {
  type Action,
  actionSpellings,
  ancestorTypes,
  type EntityType,
  fullTypeNames,
  type RecordType,
  type Schema,
  type ValueType,
} from "../../model/schema/schema";
import { printableJson } from "../../model/text";
import { isActionType } from "../../model/uid";

const PREAMBLE = `// Written by \`avp types\`. Change the schema and run it again, rather than editing this.
// biome-ignore-all format: generated
// biome-ignore-all lint: generated
/* eslint-disable */

/** An entity with all that the schema requires of it. */
export type Entity<Type extends keyof Entities = keyof Entities> = Entities[Type];

/** An entity by name alone. */
export type Reference<Type extends keyof Entities = keyof Entities> = Type extends unknown
  ? Pick<Entities[Type], "type" | "id">
  : never;

export type Action = Question["action"];

/** A client of this schema is an \`AuthorizationClient<Types>\`. */
export interface Types {
  readonly question: Question;
  readonly reference: Reference;
  readonly entity: Entity;
  readonly filter: FilterQuestion;
  /** An id is any text. */
  readonly template: Template | (string & Record<never, never>);
}

/** As a parent or a value, an entity is whole or only named. */
export type Related<Type extends keyof Entities> =
  | Entity<Type>
  | (Reference<Type> & { readonly attrs?: never; readonly parents?: never; readonly tags?: never });

/** A principal or a resource may be only named where \`entities\` describes it. */
export type Parties<Principal extends keyof Entities, Resource extends keyof Entities> =
  | { readonly principal: Entity<Principal>; readonly resource: Entity<Resource>; readonly entities?: readonly Entity[] }
  | { readonly principal: Related<Principal>; readonly resource: Related<Resource>; readonly entities: readonly Entity[] };

/** One side is an entity, and the other only a type. */
export type OpenParties<Principal extends keyof Entities, Resource extends keyof Entities> =
  | ({ readonly resourceType: Entities[Resource]["type"]; readonly resource?: never } & (
      | { readonly principal: Entity<Principal>; readonly entities?: readonly Entity[] }
      | { readonly principal: Related<Principal>; readonly entities: readonly Entity[] }))
  | ({ readonly principalType: Entities[Principal]["type"]; readonly principal?: never } & (
      | { readonly resource: Entity<Resource>; readonly entities?: readonly Entity[] }
      | { readonly resource: Related<Resource>; readonly entities: readonly Entity[] }));

export type Many<Item> = readonly Item[] | ReadonlySet<Item>;`;

export function typeDeclarations(schema: Schema, templates: readonly string[]): string {
  const entities = [...namesOf(fullTypeNames(schema))].flatMap(([full, names]) => {
    const type = schema.entityTypes.get(full);
    const aliases = names.flatMap((name) =>
      name === full ? [] : `${key(name)}: Entities[${literal(full)}];`,
    );
    return type ? [`${key(full)}: ${entityType(type, names, schema)};`, ...aliases] : [];
  });
  const declarations = [
    `export interface Entities ${block(entities)}`,
    `export type Question =${questionType(schema, "Parties")};`,
    `export type FilterQuestion =${questionType(schema, "OpenParties")};`,
    `export type Template = ${union(templates.map(literal))};`,
  ];
  return `${[PREAMBLE, ...declarations].join("\n\n")}\n`;
}

export function schemaValue({ json }: Schema): string {
  // Unless it is computed, this key would set the object's prototype.
  const value = printableJson(json, 2).replace(/^( *)"__proto__":/gm, '$1["__proto__"]:');
  return `/** For \`new AuthorizationClient({ schema, … })\`. */
export const schema: {
  readonly [namespace: string]: unknown;
  readonly "~types"?: Types;
} = ${value};\n`;
}

function entityType(type: EntityType, names: readonly string[], schema: Schema): string {
  const parents = [...ancestorTypes(schema, type.name)];
  return block([
    `readonly type: ${union(names.map(literal))};`,
    `readonly id: ${type.ids ? union(type.ids.map(literal)) : "string"};`,
    recordMember("attrs", type.shape, schema),
    `readonly parents?: Many<${parents.length > 0 ? `Related<${union(parents.map(literal))}>` : "never"}>;`,
    `readonly tags?: Readonly<Record<string, ${type.tags ? valueType(type.tags, schema) : "never"}>>;`,
  ]);
}

/** Actions that take the same things share a member of the union, so that a variable may hold any of them. */
function questionType(schema: Schema, sides: "Parties" | "OpenParties"): string {
  const actionsByParts = new Map<string, string[]>();
  for (const [action, names] of namesOf(actionSpellings(schema))) {
    const parts = JSON.stringify(partsOf(action, schema));
    actionsByParts.set(parts, [...(actionsByParts.get(parts) ?? []), ...names]);
  }
  const members = [...actionsByParts].map(([parts, names]) => {
    const action = `readonly action:\n${indent(names.map((name) => `| ${literal(name)}`).join("\n"))};`;
    const [context, parties] = JSON.parse(parts);
    return `\n${indent(`| (${block([action, context])} & ${sides}<${parties}>)`)}`;
  });
  return members.join("") || " never";
}

function partsOf(
  { principalTypes, resourceTypes, context }: Action,
  schema: Schema,
): [context: string, parties: string] {
  const parties = [principalTypes, resourceTypes].map((types) => union(types.map(literal)));
  return [recordMember("context", context, schema), parties.join(", ")];
}

function namesOf<Item>(spellings: ReadonlyMap<string, Item>): Map<Item, string[]> {
  const names = new Map<Item, string[]>();
  for (const [name, item] of spellings) names.set(item, [...(names.get(item) ?? []), name]);
  return names;
}

// TypeScript for Cedar's types. Every name from the schema goes through `literal` or `key`.

const SCALARS = {
  String: "string",
  Long: "number | bigint",
  Boolean: "boolean",
  ipaddr: "string",
  decimal: "string | number",
  datetime: "Date | string",
  duration: "string",
};

const literal = (text: string): string => printableJson(text);
const key = (name: string): string => (/^[A-Za-z_]\w*$/.test(name) ? name : literal(name));
const indent = (text: string): string => text.replace(/^/gm, "  ");

function union(members: readonly string[]): string {
  return members.length > 0 ? members.join(" | ") : "never";
}

function block(lines: readonly string[]): string {
  return lines.length > 0 ? `{\n${indent(lines.join("\n"))}\n}` : "{}";
}

function valueType(type: ValueType, schema: Schema): string {
  switch (type.kind) {
    case "Entity":
      return isActionType(type.name) ? actionReference(type.name, schema) : `Related<${literal(type.name)}>`;
    case "Set":
      return `Many<${valueType(type.element, schema)}>`;
    case "Record":
      return recordType(type, schema);
    case "Extension":
      return SCALARS[type.name];
    default:
      return SCALARS[type.kind];
  }
}

function actionReference(type: string, schema: Schema): string {
  const names = namesOf(fullTypeNames(schema)).get(type) ?? [];
  const ids = [...schema.actions.values()].flatMap(({ uid }) => (uid.type === type ? uid.id : []));
  return `{ readonly type: ${union(names.map(literal))}; readonly id: ${union(ids.map(literal))} }`;
}

/** A member that holds a record, and may be left out if the record may be empty. */
function recordMember(name: string, type: RecordType, schema: Schema): string {
  const isNeeded = [...type.attributes.values()].some(({ required }) => required);
  return `readonly ${name}${isNeeded ? "" : "?"}: ${recordType(type, schema)};`;
}

function recordType({ attributes }: RecordType, schema: Schema): string {
  if (attributes.size === 0) return "Record<string, never>";
  return block(
    [...attributes].map(([name, { type, required }]) => {
      if (required) return `readonly ${key(name)}: ${valueType(type, schema)};`;
      // The compiler finds `toString` and its kin on every object, even where the attribute is left out.
      const inherited =
        name in Object.prototype && !name.startsWith("__") ? ` | Object[${literal(name)}]` : "";
      return `readonly ${key(name)}?: ${valueType(type, schema)} | null | undefined${inherited};`;
    }),
  );
}
