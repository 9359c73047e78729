/** Works out what the handler must know of the store's policies to notice stored data that is stale or missing. */

import { tokenTypesOf } from "../../model/authorizer/caller-record";
import type {
  ComparedIds,
  Config,
  LookedInto,
  RouteNeeds,
  UserReads,
} from "../../model/authorizer/handler-config";
import { distinct, groupBy } from "../../model/collections";
import { namedEntities } from "../../model/policies/find-reads";
import type { Policies } from "../../model/policies/policy-set";
import {
  type DataValue,
  describePath,
  entityTypeOf,
  literalOf,
  looksInside,
} from "../../model/policies/reads";
import { ancestorTypes, type Schema, type ValueType } from "../../model/schema/schema";
import { compareText } from "../../model/text";
import { isReachedByReference, isVariable, widensIfFalse } from "./find-restrictions";
import { type DataSources, type RouteReads, readsOnRoutes } from "./route-gaps";

export type HandlerNeeds = Pick<Config, "namedEntities" | "lookedInto" | "needs">;

export function handlerNeeds({ policies, templates }: Policies, sources: DataSources): HandlerNeeds {
  const statements = [...policies, ...templates];
  const reads = sources.loadsEntities ? readsOnRoutes(statements, sources) : [];
  return {
    namedEntities: namedEntities(statements),
    lookedInto: lookedIntoByRoute(reads, sources),
    needs: needsByRoute(reads, sources),
  };
}

function byRoute<Value>(
  all: readonly RouteReads[],
  summarize: (own: readonly RouteReads[]) => Value,
): [string, Value][] {
  // Routes that ask the same kind of question share one list, and so one summary.
  return [...groupBy(all, ({ routes }) => routes)].flatMap(([routes, own]) => {
    const summary = summarize(own);
    return routes.map(([key]): [string, Value] => [key, summary]);
  });
}

const sorted = <Item>(items: readonly Item[], describe: (item: Item) => string): Item[] =>
  distinct(items, describe).sort((a, b) => compareText(describe(a), describe(b)));

/** Lists, for each route, the entities that restrictions look into and that might not be stored. */
function lookedIntoByRoute(
  all: readonly RouteReads[],
  { schema }: DataSources,
): Record<string, LookedInto[]> {
  const isNested = (type: string, targets: readonly string[]): boolean =>
    [...ancestorTypes(schema, type)].some((each) =>
      targets.some((one) => ancestorTypes(schema, each).has(one)),
    );
  const entries = byRoute(all, (own) => {
    const entities = own
      .flatMap(({ restrictions }) => restrictions)
      .flatMap(({ owner, ownerType, reads }) => {
        const ancestors =
          reads.kind === "ancestors" && ownerType && isNested(ownerType, reads.types) ? reads.types : [];
        // The handler has other rules for a principal or a resource that is not stored.
        return isReachedByReference(owner) || ancestors.length > 0
          ? { ...owner, ancestorTypes: ancestors }
          : [];
      });
    return sorted(entities, describeLookedInto);
  });
  return Object.fromEntries(entries.filter(([, entities]) => entities.length > 0));
}

function describeLookedInto(entity: LookedInto): string {
  return [describePath(entity), ...entity.ancestorTypes].join(" in ");
}

function needsByRoute(all: readonly RouteReads[], sources: DataSources): Record<string, RouteNeeds> {
  const entries = byRoute(all, (own): RouteNeeds => {
    const fromTokens = own.filter(({ source }) => !source.principal.lookup);
    const byType = [...groupBy(fromTokens, ({ source }) => source.principal.type)];
    return {
      comparedIds: sorted(own.flatMap(comparedIdsOf), describePath),
      userReads: Object.fromEntries(byType.map(([type, reads]) => [type, userReadsOf(type, reads, sources)])),
    };
  });
  return Object.fromEntries(entries);
}

function comparedIdsOf({ policy, source, reads }: RouteReads): ComparedIds[] {
  const types = tokenTypesOf(source.principal);
  return reads.flatMap((read) => {
    if (read.kind !== "comparison" || !widensIfFalse(read, policy)) return [];
    const sides = [read.owner, read.other];
    const isUser = (side: DataValue): boolean =>
      isVariable(side.path, "principal") || literalOf(side)?.type === source.principal.type;
    return (sides.some(isUser) ? sides : []).flatMap((side) => {
      const [{ root, steps }, type = ""] = [side.path, entityTypeOf(side)];
      return types.includes(type) && (steps.length > 0 || root === "resource") ? { root, steps, type } : [];
    });
  });
}

function userReadsOf(type: string, all: readonly RouteReads[], { schema, routes }: DataSources): UserReads {
  const ofOthers = all
    .flatMap(({ reads }) => reads.filter(looksInside))
    .filter(({ owner }) => !isVariable(owner.path, "principal"));
  const ofUsers = ofOthers.filter(({ owner }) => entityTypeOf(owner) === type);
  const isRestricted = all.some(({ restrictions }) =>
    restrictions.some(({ owner }) => owner.root === "principal"),
  );
  const isReachable =
    ofUsers.length > 0 ||
    isReferredTo(type, schema) ||
    Object.values(routes).some(({ resource }) => resource.type === type);
  return {
    attributes: [...new Set(ofUsers.flatMap((read) => (read.kind === "attribute" ? read.name : [])))].sort(),
    tags: ofUsers.some(({ kind }) => kind === "tag"),
    // A user's parents also matter if the user is another entity's ancestor, as when a document is in its owner.
    parents: ofOthers.some(
      ({ kind, owner }) =>
        kind === "ancestors" &&
        [entityTypeOf(owner), ...ancestorTypes(schema, entityTypeOf(owner) ?? "")].includes(type),
    ),
    mayDeny: isRestricted && isReachable,
  };
}

/** Whether an attribute, a tag, a context or a parent can be an entity of this type. The members of sets are never loaded. */
function isReferredTo(name: string, { entityTypes, actions }: Schema): boolean {
  const holds = (type: ValueType | undefined): boolean =>
    type?.kind === "Record"
      ? [...type.attributes.values()].some((each) => holds(each.type))
      : type?.kind === "Entity" && type.name === name;
  return (
    [...entityTypes.values()].some(
      ({ shape, tags, memberOfTypes }) => holds(shape) || holds(tags) || memberOfTypes.includes(name),
    ) || [...actions.values()].some(({ context }) => holds(context))
  );
}
