/** Gathers the entities of one request: all that Cedar could look at, or none. */

import type { Config, Principal } from "../../model/authorizer/handler-config";
import { isAbsent, own } from "../../model/data";
import type { Question } from "../../model/decide/decider";
import { type CedarRecord, canonical, type Entity } from "../../model/entities/entity";
import { checkHierarchy, EntityGraph } from "../../model/entities/graph";
import type { Schema } from "../../model/schema/schema";
import { quote } from "../../model/text";
import { type EntityUid, formatUid, sameUid } from "../../model/uid";
import { hasData, neighboursOf, referencesIn, walkFrom } from "../shared/entity-walk";
import { describeUndeclared, readStored, type StoredEntity } from "../shared/stored-entity";
import { convert } from "./claims";
import { Refusal } from "./outcome";
import { findUnstored } from "./unstored-entities";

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
  const warnings: string[] = [];
  const unstored = new Set<string>();
  const read = (uid: EntityUid, item: StoredEntity | undefined): Entity[] => {
    const isCaller = sameUid(uid, principal);
    if (!item) {
      if (isCaller && lookup) throw new Refusal("unknown-principal", "the principal is not stored");
      if (loadsResource && sameUid(uid, resource))
        throw new Refusal("unknown-resource", "the resource is not stored");
      unstored.add(formatUid(uid));
      return [];
    }
    const claimed = isCaller ? fromToken.attrs : sameUid(uid, resource) ? resourceAttributes : undefined;
    const { entity, undeclared } = readStored(uid, item, schema, refuse, claimed);
    const disputes = disputedOf(uid, item, claimed ?? {}, schema).map(
      (name) =>
        `the ${isCaller ? "token" : "request"} and the item of ${formatUid(uid)} disagree on ${quote(name)}`,
    );
    // An issuer may know better than the table, but a caller never does.
    if (!isCaller && disputes.length > 0) throw new Refusal("unusable-request", disputes.join("; "));
    warnings.push(...undeclared.map((name) => describeUndeclared(uid, name)), ...disputes);
    if (!isCaller) return [entity];
    caller = { ...entity, parents: [...entity.parents, ...fromToken.parents] };
    return [caller];
  };
  const first = [
    ...(lookup ? [principal] : []),
    ...(loadsResource ? [resource] : []),
    ...[...config.namedEntities, ...referencesIn(context)].filter((uid) => hasData(uid, schema)),
    ...[fromToken, ...fromRoute].flatMap((entity) => neighboursOf(entity, schema)),
  ];
  const found = await walkFrom(first, {
    schema,
    maxDepth: config.maxDepth,
    refuse,
    async load(level) {
      const items = await load(level);
      return level.flatMap((uid, index) => read(uid, items[index]));
    },
  });
  const others = found.filter((entity) => entity !== caller);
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

function refuse(message: string): never {
  throw new Refusal("unusable-entity", message);
}

/** The attributes that are claimed with one value and stored with another. */
function disputedOf(
  uid: EntityUid,
  { attrs = {} }: StoredEntity,
  claimed: CedarRecord,
  schema: Schema,
): string[] {
  return Object.keys(claimed).filter((name) => {
    const [stored, type] = [
      own(attrs, name),
      schema.entityTypes.get(uid.type)?.shape.attributes.get(name)?.type,
    ];
    return (
      type &&
      !isAbsent(stored) &&
      canonical(convert(stored, type, schema) ?? null) !== canonical(claimed[name])
    );
  });
}

function checked(entities: Entity[]): Entity[] {
  checkHierarchy(new EntityGraph(entities), [], (_, message) => refuse(message));
  return entities;
}
