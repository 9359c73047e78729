/** Gathers the entities of one request: all that Cedar could look at, or none. */

import type { Config, Principal } from "../../model/authorizer/handler-config";
import type { Question } from "../../model/decide/decider";
import { asEntityRef, type CedarRecord, type CedarValue, type Entity } from "../../model/entities/entity";
import { checkHierarchy, EntityGraph } from "../../model/entities/graph";
import type { Schema } from "../../model/schema/schema";
import { quote } from "../../model/text";
import { type EntityUid, formatUid, sameUid } from "../../model/uid";
import { Refusal } from "./outcome";
import { readStored, type StoredEntity } from "./stored-entity";
import { findUnstored } from "./unstored-entities";

/** Enough for all the ancestors that the service allows a principal and a resource. */
const MOST_LOADS = 250;

interface Gathering {
  readonly config: Config;
  readonly schema: Schema;
  readonly routeKey: string;
  readonly mapping: Principal;
  /** Those that the route takes from the request. */
  readonly resourceAttributes?: CedarRecord;
  /** One level of the hierarchy at a time. */
  load(uids: readonly EntityUid[]): Promise<(StoredEntity | undefined)[]>;
}

interface Gathered {
  /** The caller is the first. */
  readonly entities: readonly Entity[];
  /** Where the token leaves out a mapped claim that the caller's item has: the caller with the stored value. */
  readonly callerAsStored?: Entity;
  /** The signs that stored data is stale or missing. */
  readonly warnings: readonly string[];
}

/** A hierarchy that is cut short could hide a forbid, so passing a bound refuses the request. */
export async function gatherEntities(
  question: Question,
  fromToken: Entity,
  gathering: Gathering,
): Promise<Gathered> {
  const { config, schema, routeKey, load, resourceAttributes } = gathering;
  const { principal, resource, context } = question;
  const { lookup, attributes } = gathering.mapping;
  const fromRoute = resourceAttributes ? [{ uid: resource, attrs: resourceAttributes, parents: [] }] : [];
  if (!config.loadsEntities) return { entities: checked([fromToken, ...fromRoute]), warnings: [] };
  const loadsResource = config.routes[routeKey]?.resource.lookup ?? false;
  // The caller may also be the resource, or its owner, and is then loaded as anyone else would be.
  let caller = fromToken;
  const others: Entity[] = [];
  const warnings: string[] = [];
  const [seen, unstored] = [new Set<string>(), new Set<string>()];
  const unseen = (uids: readonly EntityUid[]): EntityUid[] =>
    uids.filter((uid) => !seen.has(formatUid(uid)) && seen.add(formatUid(uid)));
  const named = [...config.namedEntities, ...referencesIn(context)].filter((uid) => hasData(uid, schema));
  let level = unseen([
    ...(lookup ? [principal] : []),
    ...(loadsResource ? [resource] : []),
    ...named,
    ...[fromToken, ...fromRoute].flatMap((entity) => neighboursOf(entity, schema)),
  ]);
  for (let depth = 0; level.length > 0; depth++) {
    if (depth > config.maxDepth) throw tooMuch(`the entities are over ${config.maxDepth} levels deep`);
    if (seen.size > MOST_LOADS) throw tooMuch(`the request needs over ${MOST_LOADS} entities`);
    const stored = await load(level);
    const entities = level.flatMap((uid, index): Entity[] => {
      const [item, isCaller] = [stored[index], sameUid(uid, principal)];
      if (!item) {
        if (isCaller && lookup) throw new Refusal("unknown-principal", "the principal is not stored");
        if (loadsResource && sameUid(uid, resource))
          throw new Refusal("unknown-resource", "the resource is not stored");
        unstored.add(formatUid(uid));
        return [];
      }
      const claimed = isCaller ? fromToken.attrs : sameUid(uid, resource) ? resourceAttributes : undefined;
      const { entity, strays, disputed } = readStored(uid, item, schema, claimed);
      const disputes = disputed.map(
        (name) =>
          `the ${isCaller ? "token" : "request"} and the item of ${formatUid(uid)} disagree on ${quote(name)}`,
      );
      // An issuer may know better than the table, but a caller never does.
      if (!isCaller && disputes.length > 0) throw new Refusal("unusable-request", disputes.join("; "));
      warnings.push(
        ...strays.map((name) => `${formatUid(uid)} has the attribute ${quote(name)}, which the schema lacks`),
        ...disputes,
      );
      if (!isCaller) return [entity];
      caller = { ...entity, parents: [...entity.parents, ...fromToken.parents] };
      return [caller];
    });
    others.push(...entities.filter((entity) => entity !== caller));
    level = unseen(entities.flatMap((entity) => neighboursOf(entity, schema)));
  }
  if (!others.some(({ uid }) => sameUid(uid, resource))) others.push(...fromRoute);
  const entities = checked([caller, ...others]);
  if (unstored.size > 0) {
    const loaded = {
      question,
      schema,
      graph: new EntityGraph(entities),
      unstored,
      tokenGroups: fromToken.parents,
    };
    warnings.push(...findUnstored(config.lookedInto[routeKey] ?? [], loaded));
  }
  const isUnclaimed = (name: string): boolean =>
    Object.hasOwn(attributes, name) && !Object.hasOwn(fromToken.attrs, name);
  if (!Object.keys(caller.attrs).some(isUnclaimed)) return { entities, warnings };
  const attrs = Object.fromEntries(Object.entries(caller.attrs).filter(([name]) => !isUnclaimed(name)));
  return { entities: [{ ...caller, attrs }, ...others], callerAsStored: caller, warnings };
}

const tooMuch = (message: string): Refusal => new Refusal("unusable-entity", message);

/** A policy reaches a parent only with `in`, so one whose type has no parents is not worth a read. */
function neighboursOf({ attrs, tags = {}, parents }: Entity, schema: Schema): EntityUid[] {
  return [
    ...parents.filter(({ type }) => schema.entityTypes.get(type)?.memberOfTypes.length),
    ...[...referencesIn(attrs), ...referencesIn(tags)].filter((uid) => hasData(uid, schema)),
  ];
}

/** Cedar cannot look into the members of a set, so they are passed over. */
function referencesIn(value: CedarValue): EntityUid[] {
  if (typeof value !== "object" || Array.isArray(value)) return [];
  const uid = asEntityRef(value);
  return uid ? [uid] : Object.values(value).flatMap((inner) => referencesIn(inner as CedarValue));
}

function hasData({ type }: EntityUid, schema: Schema): boolean {
  const declared = schema.entityTypes.get(type);
  return Boolean(
    declared && (declared.shape.attributes.size || declared.memberOfTypes.length || declared.tags),
  );
}

function checked(entities: Entity[]): Entity[] {
  checkHierarchy(new EntityGraph(entities), [], (_, message) => {
    throw tooMuch(message);
  });
  return entities;
}
