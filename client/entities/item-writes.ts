/** Writes an entity over its item, and keeps all that the writer's schema does not know. */
import type { AttributeValue, UpdateItemInput } from "@aws-sdk/client-dynamodb";
import { TABLE_KEY } from "../../model/authorizer/handler-config";
import { mapValues } from "../../model/collections";
import { canonical, type Entity, plainData } from "../../model/entities/entity";
import { asUid } from "../../model/entities/read-values";
import { type EntityType, fullTypeNames, type Schema, type ValueType } from "../../model/schema/schema";
import { plainMap, toAttributeValue } from "./table-items";

export type Item = Readonly<Record<string, AttributeValue | undefined>>;
export type Update = Omit<UpdateItemInput, "TableName" | "Key">;

/** These keys have a prefix that no schema's attribute has, so that no reader takes them for misplaced data. */
export const VERSION_KEY = "avp:version";
const CREATOR_KEY = "avp:createdBy";
/** DynamoDB limits an expression's length, and so how many parents one condition can name. */
const LONGEST_EXPRESSION = 4096;
const MOST_PARENTS_COMPARED = 50;
const PARTS = ["attrs", "parents", "tags"] as const;

function partsOf({ attrs, parents, tags }: Entity): Item {
  const stored = (data: Entity["attrs"]): AttributeValue =>
    toAttributeValue(plainData(data, (uid) => ({ ...uid })));
  return { attrs: stored(attrs), parents: toAttributeValue(parents), tags: tags && stored(tags) };
}

/** The entity's parts as they are to be stored. A writer with last month's schema must not erase this month's data. */
export function mergedParts(entity: Entity, old: Item, schema: Schema): Item {
  const { shape, tags: tagType, memberOfTypes } = schema.entityTypes.get(entity.uid.type) as EntityType;
  const { attrs, parents, tags } = partsOf(entity);
  const isUnknown = (parent: AttributeValue): boolean => {
    const uid = asUid(plainMap({ parent }).parent);
    const type = uid && (fullTypeNames(schema).get(uid.type) ?? uid.type);
    return (
      type !== undefined &&
      (!memberOfTypes.includes(type) || schema.entityTypes.get(type)?.ids?.includes(uid?.id ?? "") === false)
    );
  };
  const eachTag = (value: AttributeValue, key: string): AttributeValue =>
    withUnknownFields(value, old.tags?.M?.[key], tagType);
  return {
    attrs: attrs && withUnknownFields(attrs, old.attrs, shape),
    parents: { L: [...(parents?.L ?? []), ...(old.parents?.L ?? []).filter(isUnknown)] },
    tags: tagType ? tags?.M && { M: mapValues(tags.M, eachTag) } : old.tags,
  };
}

function withUnknownFields(
  value: AttributeValue,
  old: AttributeValue | undefined,
  type: ValueType | undefined,
): AttributeValue {
  if (type?.kind !== "Record" || !value.M || !old?.M) return value;
  const before = new Map(Object.entries(old.M));
  const known = mapValues(value.M, (inner, name) =>
    withUnknownFields(inner, before.get(name), type.attributes.get(name)?.type),
  );
  return {
    M: { ...Object.fromEntries([...before].filter(([name]) => !type.attributes.has(name))), ...known },
  };
}

/** Returns the names of the parts in which the stored item differs. An empty part counts as an absent one. */
export function changedParts(parts: Item, old: Item): string[] {
  const text = (part: AttributeValue | undefined): string =>
    Object.keys(part?.M ?? part?.L ?? {}).length > 0 ? canonical(part) : "";
  return PARTS.filter((name) => text(parts[name]) !== text(old[name]));
}

/**
 * Writes each attribute that the schema knows by itself, so that what another writer adds meanwhile stays, as do a TTL
 * and an index key. Fails its condition if the version or the parents have changed since `old` was read.
 */
export function replacing(
  old: Item,
  parts: Item,
  { shape, tags }: EntityType,
  version: number | undefined,
): Update {
  const build = (attrsType: ValueType | undefined): Update => {
    const update = new UpdateBuilder();
    const assign = (
      path: Path,
      value: AttributeValue | undefined,
      before: AttributeValue | undefined,
      type: ValueType | undefined,
    ): void => {
      if (type?.kind === "Record" && value?.M)
        update.demand(`attribute_${before ? "" : "not_"}exists(${update.path(path)})`);
      if (type?.kind !== "Record" || !value?.M || !before?.M) update.write(path, value);
      else
        for (const [name, field] of type.attributes)
          assign([...path, name], fieldOf(value, name), fieldOf(before, name), field.type);
    };
    assign(["attrs"], parts.attrs, old.attrs, attrsType);
    if (tags) update.write(["tags"], parts.tags);
    update.write(["parents"], parts.parents);
    const parents = old.parents?.L;
    if (parents)
      update.demand(`size(${update.path(["parents"])}) = ${update.value({ N: String(parents.length) })}`);
    if (!old.parents) update.expect(["parents"], undefined);
    for (const [index, parent] of parents?.slice(0, MOST_PARENTS_COMPARED).entries() ?? [])
      for (const key of ["type", "id"])
        if (fieldOf(parent, key)?.S) update.expect(["parents", index, key], fieldOf(parent, key));
    if (version !== undefined) {
      update.expect([VERSION_KEY], old[VERSION_KEY]);
      update.write([VERSION_KEY], { N: String(version) });
    }
    return update.build();
  };
  const update = build(shape);
  const fits = [update.UpdateExpression, update.ConditionExpression].every(
    (text = "") => text.length <= LONGEST_EXPRESSION,
  );
  return fits ? update : build(undefined);
}

/**
 * Builds an update that fails if the id is taken. It stores `creator`, so that a retry after a lost reply recognises
 * its own item.
 */
export function creating(entity: Entity, creator: string): Update {
  const update = new UpdateBuilder();
  for (const [key, value] of Object.entries({ ...partsOf(entity), [CREATOR_KEY]: { S: creator } }))
    if (value) update.write([key], value, "unless set");
  update.demand(
    `attribute_not_exists(${update.path([TABLE_KEY])}) OR ${update.path([CREATOR_KEY])} = ${update.value({ S: creator })}`,
  );
  return update.build();
}

const fieldOf = ({ M = {} }: AttributeValue, name: string): AttributeValue | undefined =>
  Object.hasOwn(M, name) ? M[name] : undefined;

type Path = readonly (string | number)[];

/** Every name and value goes into DynamoDB's expressions as a placeholder, so users' text stays text. */
class UpdateBuilder {
  private readonly names = new Map<string, string>();
  private readonly values: AttributeValue[] = [];
  private readonly clauses = { SET: [] as string[], REMOVE: [] as string[] };
  private readonly conditions: string[] = [];

  path(steps: Path): string {
    const placeholder = (name: string): string =>
      this.names.get(name) ?? this.names.set(name, `#${this.names.size}`).get(name) ?? "";
    return steps
      .map((step) => (typeof step === "number" ? `[${step}]` : `.${placeholder(step)}`))
      .join("")
      .slice(1);
  }

  value(value: AttributeValue): string {
    return `:${this.values.push(value) - 1}`;
  }

  write(steps: Path, value: AttributeValue | undefined, when?: "unless set"): void {
    const path = this.path(steps);
    if (!value) this.clauses.REMOVE.push(path);
    else
      this.clauses.SET.push(
        `${path} = ${when ? `if_not_exists(${path}, ${this.value(value)})` : this.value(value)}`,
      );
  }

  demand(condition: string): void {
    this.conditions.push(condition);
  }

  expect(steps: Path, value: AttributeValue | undefined): void {
    this.demand(
      value ? `${this.path(steps)} = ${this.value(value)}` : `attribute_not_exists(${this.path(steps)})`,
    );
  }

  build(): Update {
    const clauses = Object.entries(this.clauses).flatMap(([verb, parts]) =>
      parts.length > 0 ? `${verb} ${parts.join(", ")}` : [],
    );
    return {
      UpdateExpression: clauses.join(" "),
      ConditionExpression: this.conditions.join(" AND ") || undefined,
      ExpressionAttributeNames: Object.fromEntries(
        [...this.names].map(([name, placeholder]) => [placeholder, name]),
      ),
      ExpressionAttributeValues: Object.fromEntries(this.values.map((value, index) => [`:${index}`, value])),
    };
  }
}
