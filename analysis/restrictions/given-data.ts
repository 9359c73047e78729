/**
 * Names the data that an authorizer gives, and the data that a restriction needs. Both use the same names, so that the
 * deploy check can compare two versions.
 */
import type { SourceRecord } from "../../model/authorizer/caller-record";
import type { Route } from "../../model/authorizer/handler-config";
import type { Model } from "../../model/model";
import type { Values } from "../../model/policies/fill-values";
import { withTerraformValues } from "../../model/policies/fill-values";
import { namedEntities } from "../../model/policies/find-reads";
import { type AccessPath, entityTypeOf } from "../../model/policies/reads";
import {
  ancestorTypes,
  type EntityType,
  findAction,
  memberType,
  type Schema,
  type ValueType,
} from "../../model/schema/schema";
import { accessText } from "../../model/syntax/print";
import { quote } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { isOrCanBeIn, type Restriction, widensIfFalse } from "./find-restrictions";
import type { DataSources, RouteReads } from "./route-gaps";

type Sources = DataSources & { readonly expressions: Values };

const entityText = (uid: EntityUid): string => `the entity ${formatUid(uid)}`;
const memberText = (owner: string, step: AccessPath["steps"][number]): string =>
  typeof step === "string" ? owner + accessText(step) : `the tags of ${owner}`;
const parentText = (owner: string, parent: string): string => `${owner} in ${parent}`;

const groupsText = ({ principal: { groups } }: SourceRecord): string[] =>
  groups
    ? [
        `the token's groups${groups.only ? ` that match ${groups.only.toSorted().map(quote).join(" or ")}` : ""}`,
      ]
    : [];

const idsText = ({ prefix }: SourceRecord, { expressions }: Sources): string =>
  prefix === undefined
    ? "the empty prefix of ids"
    : `the prefix of ids ${quote(withTerraformValues(prefix, expressions))}`;

function itemTexts(owner: string, type: EntityType | undefined): string[] {
  return [
    ...[...(type?.shape.attributes.keys() ?? []), ...(type?.tags ? [{}] : [])].map((step) =>
      memberText(owner, step),
    ),
    ...(type?.memberOfTypes ?? []).map((parent) => parentText(owner, parent)),
  ];
}

export function dataGivenEverywhere(
  { schema, policies, templates }: Model,
  loadsEntities: boolean,
): string[] {
  if (!loadsEntities) return [];
  return [
    ...[...schema.entityTypes.values()].flatMap((type) => itemTexts(type.name, type)),
    ...namedEntities([...policies, ...templates]).map(entityText),
  ];
}

/**
 * Data counts as given if any source of tokens gives it. A new source's callers were refused for their tokens before,
 * which is outside the promise of a deploy.
 */
export function dataGivenOn({ action, resource, context }: Route, sources: Sources): string[] {
  const { entityTypes } = sources.schema;
  const callers = sources.sources.filter(({ principal }) =>
    findAction(sources.schema, action)?.principalTypes.includes(principal.type),
  );
  return [
    ...Object.keys(context).map((name) => memberText("context", name)),
    ...Object.keys(resource.attributes ?? {}).map((name) => memberText("resource", name)),
    ...(resource.lookup ? itemTexts("resource", entityTypes.get(resource.type)) : []),
    ...callers.flatMap((source) => [
      ...Object.keys(source.principal.attributes).map((name) => memberText("principal", name)),
      ...(source.principal.lookup ? itemTexts("principal", entityTypes.get(source.principal.type)) : []),
      ...groupsText(source),
      idsText(source, sources),
    ]),
  ];
}

/** Names all the data that one policy's restrictions could read on some routes, whether or not the authorizer gives it. */
export function dataNeeded(
  { policy, source, routes, reads, restrictions }: RouteReads,
  sources: Sources,
): string[] {
  const { schema } = sources;
  const [[, route] = []] = routes;
  const entity = (name = ""): ValueType => ({ kind: "Entity", name });
  const rootTypes = {
    principal: entity(source.principal.type),
    resource: entity(route?.resource.type),
    context: route && findAction(schema, route.action)?.context,
    action: undefined,
  };
  const needed = restrictions.flatMap(({ owner: { root, steps }, ownerType = "", reads: read }) => {
    let [owner, type]: [string | undefined, ValueType | undefined] =
      typeof root === "string" ? [root, rootTypes[root]] : [root.type, entity(root.type)];
    const texts = typeof root === "string" ? [] : [entityText(root)];
    for (const step of steps) {
      // A record arrives whole, so its fields are not named apart.
      if (owner !== undefined) texts.push(memberText(owner, step));
      type = memberType(schema, type, typeof step === "string" ? step : undefined)?.type;
      owner = type?.kind === "Entity" ? type.name : undefined;
    }
    if (read.kind !== "ancestors")
      return [...texts, memberText(owner ?? ownerType, read.kind === "attribute" ? read.name : {})];
    return [
      ...texts,
      ...parentsOnTheWay(owner ?? ownerType, ownerType, read, schema),
      ...(owner === "principal" ? groupsText(source) : []),
    ];
  });
  const comparesCaller = reads.some(
    (read) =>
      read.kind === "comparison" &&
      widensIfFalse(read, policy) &&
      [read.owner, read.other].some((side) => entityTypeOf(side) === source.principal.type),
  );
  return [...new Set([...needed, ...(comparesCaller ? [idsText(source, sources)] : [])])];
}

function parentsOnTheWay(
  owner: string,
  ownerType: string,
  { types }: Restriction["reads"] & { kind: "ancestors" },
  schema: Schema,
): string[] {
  const stepsFrom = (name: string, type: string): string[] =>
    (schema.entityTypes.get(type)?.memberOfTypes ?? [])
      .filter((parent) => isOrCanBeIn(schema, parent, types))
      .map((parent) => parentText(name, parent));
  return [
    ...stepsFrom(owner, ownerType),
    ...[...ancestorTypes(schema, ownerType)].flatMap((type) => stepsFrom(type, type)),
  ];
}
