/** Compares what restrictions read with what an authorizer's routes give them. */

import type { LookedInto, Principal, Route, Routes } from "../../model/authorizer/handler-config";
import { distinct, groupBy } from "../../model/collections";
import type { Policy } from "../../model/policies/policy-set";
import { describePath } from "../../model/policies/reads";
import { ancestorTypes, type Schema } from "../../model/schema/schema";
import { nameText } from "../../model/syntax/print";
import { compareText } from "../../model/text";
import { baseName, formatUid } from "../../model/uid";
import { describeRestriction, findRestrictions, type Restriction } from "./find-restrictions";

/** Where an authorizer gets its data. */
export interface DataSources {
  readonly schema: Schema;
  readonly principals: readonly Principal[];
  readonly routes: Routes;
  readonly loadsEntities: boolean;
}

/** A restriction that bears on some routes, when this kind of principal calls them. */
export interface RouteRestriction extends Restriction {
  readonly policy: Policy;
  readonly principal: Principal;
  readonly routes: readonly (readonly [key: string, route: Route])[];
}

/** Data that a restriction reads, and that nothing gives it on some routes. */
export interface Gap {
  readonly policy: Policy;
  readonly missing: string;
  readonly routes: readonly string[];
  /** The prop that would give it. */
  readonly cure: string;
}

export function restrictionsOnRoutes(
  statements: readonly Policy[],
  { schema, principals, routes }: DataSources,
): RouteRestriction[] {
  const alike = groupBy(
    Object.entries(routes),
    ([, { action, resource }]) => formatUid(action) + resource.type,
  );
  return [...alike.values()].flatMap((own) => {
    const [[, { action, resource }]] = own;
    const types = schema.actions.get(formatUid(action))?.principalTypes ?? [];
    return principals
      .filter(({ type }) => types.includes(type))
      .flatMap((principal) => {
        const request = { principal: principal.type, action, resource: resource.type };
        return statements.flatMap((policy) =>
          findRestrictions(policy, request, schema).map((each) => ({
            ...each,
            policy,
            principal,
            routes: own,
          })),
        );
      });
  });
}

export function findGaps(restrictions: readonly RouteRestriction[], sources: DataSources): Gap[] {
  const unfed = restrictions.flatMap((restriction) =>
    restriction.routes.flatMap(([key, route]) => {
      const cure = cureFor(restriction, route, sources);
      return cure
        ? [{ policy: restriction.policy, missing: describeRestriction(restriction), key, cure }]
        : [];
    }),
  );
  const gaps = groupBy(unfed, ({ policy, missing, cure }) => JSON.stringify([policy.name, missing, cure]));
  return [...gaps.values()].map((own) => ({ ...own[0], routes: [...new Set(own.map(({ key }) => key))] }));
}

const LOAD = "set entityTable or handlerFile";

/** Nothing, where the route gives the restriction its data. */
function cureFor(restriction: RouteRestriction, route: Route, sources: DataSources): string | undefined {
  const { owner, reads } = restriction;
  const { loadsEntities } = sources;
  if (typeof owner.root === "object" || owner.steps.length > 0) return loadsEntities ? undefined : LOAD;
  if (owner.root === "principal") return cureForPrincipal(restriction, sources);
  if (owner.root === "resource") {
    if (reads.kind === "attribute" && Object.hasOwn(route.resource.attributes ?? {}, reads.name))
      return undefined;
    return route.resource.lookup
      ? undefined
      : `${loadsEntities ? "" : `${LOAD}, and `}leave resource.lookup on`;
  }
  if (reads.kind !== "attribute" || Object.hasOwn(route.context, reads.name)) return undefined;
  return `give the route a source for context.${nameText(reads.name)}`;
}

function cureForPrincipal(
  { principal, reads }: RouteRestriction,
  { schema, loadsEntities }: DataSources,
): string | undefined {
  if (principal.lookup) return undefined;
  const lookup = `set principal.lookup${loadsEntities ? "" : ", with entityTable or handlerFile"}`;
  if (reads.kind === "tags") return lookup;
  if (reads.kind === "attribute") {
    if (Object.hasOwn(principal.attributes, reads.name)) return undefined;
    return `name its claim in principal.attributes, or ${lookup}`;
  }
  const isAbove = (type: string): boolean =>
    reads.types.some((each) => ancestorTypes(schema, type).has(each));
  const groupType = principal.groups?.type;
  const [unfed] = (schema.entityTypes.get(principal.type)?.memberOfTypes ?? []).filter(
    (type) => type !== groupType && (reads.types.includes(type) || isAbove(type)),
  );
  if (unfed) {
    return groupType
      ? `the token gives no ${baseName(unfed)} parents: ${lookup}`
      : `set principal.groups to the claim with each ${baseName(unfed)}, or ${lookup}`;
  }
  if (loadsEntities || !groupType || !isAbove(groupType)) return undefined;
  return `the schema lets a ${baseName(groupType)} have parents: ${LOAD}, to load them`;
}

/** By route: the entities that restrictions look into, and that could turn out not to be stored. */
export function lookedIntoByRoute(
  restrictions: readonly RouteRestriction[],
  { schema, loadsEntities }: DataSources,
): Record<string, LookedInto[]> {
  const isNested = (type: string, targets: readonly string[]): boolean =>
    [...ancestorTypes(schema, type)].some((each) =>
      targets.some((one) => ancestorTypes(schema, each).has(one)),
    );
  const entries = (loadsEntities ? restrictions : []).flatMap(({ owner, ownerType, reads, routes }) => {
    const ancestors =
      reads.kind === "ancestors" && ownerType && isNested(ownerType, reads.types) ? reads.types : [];
    // The principal and the resource are loaded or refused by rules of their own.
    const isReferred = typeof owner.root === "object" || owner.steps.length > 0;
    if (!isReferred && ancestors.length === 0) return [];
    return routes.map(([key]) => ({ key, entity: { ...owner, ancestorTypes: ancestors } }));
  });
  const byRoute = [...groupBy(entries, ({ key }) => key)].map(([key, own]) => [
    key,
    distinct(
      own.map(({ entity }) => entity),
      describeLookedInto,
    ).sort((a, b) => compareText(describeLookedInto(a), describeLookedInto(b))),
  ]);
  return Object.fromEntries(byRoute);
}

export function describeLookedInto(entity: LookedInto): string {
  return [describePath(entity), ...entity.ancestorTypes].join(" in ");
}
