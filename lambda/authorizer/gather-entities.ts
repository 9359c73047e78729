/** Gathers every entity that Cedar could look at for one request, or refuses the request. */

import { hasData, neighboursOf, referencesIn, walkFrom } from "../../client/entities/entity-walk";
import { describeUndeclared, readStored, type StoredEntity } from "../../client/entities/stored-entity";
import type { Config, UserReads } from "../../model/authorizer/handler-config";
import { isAbsent, own } from "../../model/data";
import type { Question } from "../../model/decide/decider";
import { type CedarRecord, canonical, type Entity } from "../../model/entities/entity";
import { checkHierarchy, EntityGraph } from "../../model/entities/graph";
import type { Schema } from "../../model/schema/schema";
import { quote } from "../../model/text";
import { type EntityUid, formatUid, sameUid } from "../../model/uid";
import type { Caller } from "./claims";
import { convert } from "./claims";
import { findForeignIds, findUnstored } from "./entity-warnings";
import { Refusal } from "./outcome";

interface Gathering {
  readonly config: Config;
  readonly schema: Schema;
  readonly routeKey: string;
  readonly caller: Caller;
  /** The resource's attributes that the route takes from the request. */
  readonly resourceAttributes?: CedarRecord;
  /** Loads one level of the hierarchy. */
  load(uids: readonly EntityUid[]): Promise<(StoredEntity | undefined)[]>;
}

interface Gathered {
  /** The entities to send, with the caller first. */
  readonly entities: readonly Entity[];
  /**
   * The caller with all of its stored item, where that item may deny but must not grant. The store then has to allow
   * both forms.
   */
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
  const { lookup, attributes } = gathering.caller.principal;
  const { comparedIds = [], userReads } = config.needs[routeKey] ?? {};
  const { mayDeny = false, ...readOfOthers } = userReads?.[principal.type] ?? {};
  const fromRoute = resourceAttributes ? [{ uid: resource, attrs: resourceAttributes, parents: [] }] : [];
  if (!config.loadsEntities) return { entities: checked([fromToken, ...fromRoute]), warnings: [] };
  const { lookup: loadsResource = false, attributes: sources = {} } = config.routes[routeKey]?.resource ?? {};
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
    // A caller must not fill in what an item lacks, though the route's own fixed value may.
    const mustBeStored = (name: string): boolean => !isCaller && !("value" in (sources[name] ?? {}));
    const disputes = disputedOf(uid, item, claimed ?? {}, schema, mustBeStored).map(
      (name) =>
        `the ${isCaller ? "token" : "request"} and the item of ${formatUid(uid)} disagree on ${quote(name)}`,
    );
    // A token may be more current than the table, so its disagreement is only a warning. A request's disagreement is
    // refused.
    if (!isCaller && disputes.length > 0) throw new Refusal("unusable-request", disputes.join("; "));
    warnings.push(...undeclared.map((name) => describeUndeclared(uid, name)), ...disputes);
    if (!isCaller) return [entity];
    caller = { ...entity, parents: [...entity.parents, ...fromToken.parents] };
    return [caller];
  };
  const first = [
    ...(lookup || mayDeny ? [principal] : []),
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
  const loaded = {
    question,
    schema,
    graph: new EntityGraph(entities),
    unstored,
    tokenGroups: fromToken.parents,
  };
  if (unstored.size > 0) warnings.push(...findUnstored(config.lookedInto[routeKey] ?? [], loaded));
  warnings.push(...findForeignIds(comparedIds, loaded, gathering.caller, config.hasOtherPrefixes));

  const trusted = lookup ? caller : asFarAsRead(caller, fromToken, readOfOthers);
  const isUnclaimed = (name: string): boolean =>
    Object.hasOwn(attributes, name) && !Object.hasOwn(fromToken.attrs, name);
  const attrs = Object.fromEntries(Object.entries(trusted.attrs).filter(([name]) => !isUnclaimed(name)));
  const asked = { ...trusted, attrs };
  const isWhole = caller === fromToken || canonical(asked) === canonical(caller);
  const mayDiffer = lookup || mayDeny || Object.keys(trusted.attrs).some(isUnclaimed);
  return {
    entities: [asked, ...others],
    callerAsStored: isWhole || !mayDiffer ? undefined : caller,
    warnings,
  };
}

/**
 * Builds the caller from its token, and adds from its item only what policies read of users other than the principal.
 */
function asFarAsRead(
  stored: Entity,
  fromToken: Entity,
  { attributes = [], tags, parents }: Partial<UserReads>,
): Entity {
  const read = Object.entries(stored.attrs).filter(([name]) => attributes.includes(name));
  return {
    uid: stored.uid,
    attrs: { ...Object.fromEntries(read), ...fromToken.attrs },
    parents: (parents ? stored : fromToken).parents,
    ...(tags && stored.tags && { tags: stored.tags }),
  };
}

function refuse(message: string, withoutValue = message): never {
  throw new Refusal("unusable-entity", withoutValue, message);
}

/** The attributes that are claimed with one value and stored with another. */
function disputedOf(
  uid: EntityUid,
  { attrs = {} }: StoredEntity,
  claimed: CedarRecord,
  schema: Schema,
  mustBeStored: (name: string) => boolean,
): string[] {
  return Object.keys(claimed).filter((name) => {
    const [stored, type] = [
      own(attrs, name),
      schema.entityTypes.get(uid.type)?.shape.attributes.get(name)?.type,
    ];
    if (!type || isAbsent(stored)) return mustBeStored(name);
    return canonical(convert(stored, type, schema) ?? null) !== canonical(claimed[name]);
  });
}

function checked(entities: Entity[]): Entity[] {
  checkHierarchy(new EntityGraph(entities), [], (_, message) => refuse(message));
  return entities;
}
