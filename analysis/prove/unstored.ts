/**
 * A proof assumes that entities exist, so `has` is always true of a required attribute. A policy that still tests for
 * one is guarding against an entity that is not stored. Such a policy is never idle, and removing it is a change.
 */
import { requestTypesInScope } from "../../model/decide/scope";
import type { Entity } from "../../model/entities/entity";
import type { Model } from "../../model/model";
import { readsIn } from "../../model/policies/find-reads";
import { entityTypeOf } from "../../model/policies/reads";
import { memberType, type Schema } from "../../model/schema/schema";
import { nodesOf } from "../../model/syntax/expression";
import { conditionsOf } from "../../model/syntax/policy-tree";
import { sameUid } from "../../model/uid";
import type { Example } from "./example";

/** Makes each required attribute optional that a policy tests with `has`. Returns undefined if there is none. */
export function allowingUnstored(schema: Schema, models: readonly Model[]): Schema | undefined {
  const entityTypes = new Map(schema.entityTypes);
  let isChanged = false;
  for (const policy of models.flatMap(({ policies, templates }) => [...policies, ...templates])) {
    if (!nodesOf(conditionsOf([policy])).some(({ op }) => op === "has")) continue;
    for (const read of requestTypesInScope(policy.json, schema).flatMap((type) =>
      readsIn(policy, type, schema),
    )) {
      if (read.kind !== "attribute" || !read.isTest) continue;
      const { root, steps } = read.owner.path;
      const [owner, attribute] = [
        entityTypes.get(entityTypeOf(read.owner) ?? ""),
        memberType(schema, read.owner.type, read.name),
      ];
      // The client and the authorizer refuse a principal or a resource that lacks a required attribute.
      if (!owner || !attribute?.required || (typeof root === "string" && steps.length === 0)) continue;
      const attributes = new Map(owner.shape.attributes).set(read.name, { ...attribute, required: false });
      entityTypes.set(owner.name, { ...owner, shape: { kind: "Record", attributes } });
      isChanged = true;
    }
  }
  return isChanged ? { ...schema, entityTypes } : undefined;
}

/** Marks entities that lack a required attribute as not stored. Returns undefined for a principal or a resource. */
export function withUnstored(example: Example, schema: Schema): Example | undefined {
  const isIncomplete = ({ uid, attrs }: Entity): boolean =>
    [...(schema.entityTypes.get(uid.type)?.shape.attributes ?? [])].some(
      ([name, { required }]) => required && !Object.hasOwn(attrs, name),
    );
  const unstored = example.entities.filter(isIncomplete).map(({ uid }) => uid);
  if (unstored.some((uid) => sameUid(uid, example.principal) || sameUid(uid, example.resource)))
    return undefined;
  return { ...example, entities: example.entities.filter((each) => !isIncomplete(each)), unstored };
}
