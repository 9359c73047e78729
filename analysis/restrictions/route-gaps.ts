/** Compares what restrictions read with what an authorizer's routes, or an identity source's tokens, give them. */

import type { CallerRecord, SourceRecord } from "../../model/authorizer/caller-record";
import { tokenTypesOf } from "../../model/authorizer/caller-record";
import { LOAD_HINT } from "../../model/authorizer/check-routes";
import {
  DEFAULT_ID_CLAIM,
  DEFAULT_TOKEN_USE,
  POOL_GROUPS_CLAIM,
  type Route,
  type Routes,
  type ValueSource,
} from "../../model/authorizer/handler-config";
import { distinct, groupBy } from "../../model/collections";
import type { RequestType } from "../../model/decide/scope";
import { readsIn } from "../../model/policies/find-reads";
import type { Policy } from "../../model/policies/policy-set";
import type { Read } from "../../model/policies/reads";
import { ancestorTypes, type Schema } from "../../model/schema/schema";
import { accessText, nameText } from "../../model/syntax/print";
import { quote } from "../../model/text";
import { baseName, formatUid } from "../../model/uid";
import {
  describeRestriction,
  isOrCanBeIn,
  isReachedByReference,
  isVariable,
  type Restriction,
  restrictionsAmong,
} from "./find-restrictions";

/** Where an authorizer or an identity source gets its data. */
export interface DataSources extends Pick<CallerRecord, "kind" | "sources" | "routes" | "loadsEntities"> {
  readonly schema: Schema;
}

/** What one policy reads on the routes that share an action and a resource type, for the callers of one token source. */
export interface RouteReads {
  readonly policy: Policy;
  readonly source: SourceRecord;
  readonly routes: readonly (readonly [key: string, route: Route])[];
  readonly reads: readonly Read[];
  readonly restrictions: readonly Restriction[];
}

/** A gap keeps a policy from restricting as it was meant to. `acceptGaps` names a gap by its `missing`. */
export interface Gap {
  readonly policy: Policy;
  readonly missing: string;
  readonly routes: readonly string[];
  /** Completes the sentence "on GET /x, …". If this is absent, the warning says that `missing` has no source. */
  readonly problem?: string;
  readonly cure: string;
  /** The cause lies in the schema, so one warning covers every policy that has this gap. */
  readonly isShared?: boolean;
}

type PolicyReads = Pick<RouteReads, "reads" | "restrictions">;

/** One synth asks for the same reads three times: for its checks, for the handler and for the deploy check. */
const knownReads = new WeakMap<
  Policy,
  { readonly schema: Schema; readonly byRequest: Map<string, PolicyReads> }
>();

function readsOnce(policy: Policy, request: RequestType, schema: Schema): PolicyReads {
  if (knownReads.get(policy)?.schema !== schema) knownReads.set(policy, { schema, byRequest: new Map() });
  const byRequest = knownReads.get(policy)?.byRequest;
  const key = `${request.principal} ${request.resource} ${formatUid(request.action)}`;
  const known = byRequest?.get(key);
  if (known) return known;
  const reads = readsIn(policy, request, schema);
  const found = { reads, restrictions: restrictionsAmong(reads, policy, schema) };
  byRequest?.set(key, found);
  return found;
}

export function readsOnRoutes(
  statements: readonly Policy[],
  { schema, sources, routes }: DataSources,
): RouteReads[] {
  const alike = groupBy(
    Object.entries(routes),
    ([, { action, resource }]) => formatUid(action) + resource.type,
  );
  return [...alike.values()].flatMap((own) => {
    const [[, { action, resource }]] = own;
    const types = schema.actions.get(formatUid(action))?.principalTypes ?? [];
    return sources
      .filter(({ principal }) => types.includes(principal.type))
      .flatMap((source) => {
        const request = { principal: source.principal.type, action, resource: resource.type };
        return statements.flatMap((policy) => {
          const found = readsOnce(policy, request, schema);
          return found.reads.length > 0 ? { policy, source, routes: own, ...found } : [];
        });
      });
  });
}

/** Joins the gaps that differ only in their route. */
export function joinGaps(gaps: readonly Gap[]): Gap[] {
  const alike = groupBy(gaps, ({ policy, missing, problem, cure }) =>
    JSON.stringify([policy.name, missing, problem, cure]),
  );
  return [...alike.values()].map((own) => ({
    ...own[0],
    routes: [...new Set(own.flatMap(({ routes }) => routes))],
  }));
}

export function findGaps(all: readonly RouteReads[], sources: DataSources): Gap[] {
  return all.flatMap(({ policy, source, routes, restrictions, reads }) =>
    routes.flatMap(([key, route]) => {
      const unfed = restrictions.flatMap((restriction) => {
        const found = findMissingData(restriction, source, route, sources);
        return found ? { ...found, missing: describeRestriction(restriction) } : [];
      });
      return distinct([...unfed, ...defaultedClaims(reads, source, route)], ({ missing }) => missing).map(
        (gap) => ({ ...gap, policy, routes: [key] }),
      );
    }),
  );
}

type MissingData = Pick<Gap, "cure" | "isShared">;

const USE_AUTHORIZER = "ask with IsAuthorized, as an Authorizer and the client do";

/** Returns the cure if the restriction lacks its data on this route, and nothing if it gets that data. */
function findMissingData(
  restriction: Restriction,
  source: SourceRecord,
  route: Route,
  sources: DataSources,
): MissingData | undefined {
  const { owner, ownerType = "", reads } = restriction;
  const isReferred = isReachedByReference(owner);
  if (owner.root === "principal" && !isReferred) return findMissingOfPrincipal(restriction, source, sources);
  if (sources.kind === "identity source") {
    if (!tokenTypesOf(source.principal).includes(ownerType)) return undefined;
    return { cure: `that call takes no ${baseName(ownerType)} among its entities: ${USE_AUTHORIZER}` };
  }
  if (isReferred) return sources.loadsEntities ? undefined : { cure: LOAD_HINT };
  const name = reads.kind === "attribute" ? reads.name : undefined;
  const given = owner.root === "context" ? route.context : (route.resource.attributes ?? {});
  if (name !== undefined && Object.hasOwn(given, name)) return unsentClaim(given[name], source);
  if (owner.root === "context")
    return { cure: `give the route a source for context.${nameText(name ?? "")}` };
  if (route.resource.lookup) return undefined;
  if (!sources.loadsEntities) return { cure: `${LOAD_HINT}, and leave resource.lookup on` };
  const forNew =
    name === undefined
      ? "A route that creates its resource cannot, so its backend must ask again with what it is about to store"
      : `A route that creates its resource cannot, so give it resource.attributes${accessText(name)}, such as { value: … } for what a new one has`;
  return { cure: `to load a resource that exists, remove resource.lookup: false. ${forNew}` };
}

function findMissingOfPrincipal(
  { reads }: Restriction,
  source: SourceRecord,
  { kind, schema, loadsEntities }: DataSources,
): MissingData | undefined {
  const { principal, principalProp } = source;
  const isTokenCall = kind === "identity source";
  const lookup = isTokenCall
    ? USE_AUTHORIZER
    : `set ${principalProp}.lookup${loadsEntities ? "" : ", with entityTable or handlerFile"}`;
  if (reads.kind === "attribute" && Object.hasOwn(principal.attributes, reads.name))
    return unsentClaim({ claim: principal.attributes[reads.name] ?? "" }, source);
  const [groupType, groupsProp] = [
    principal.groups?.type,
    isTokenCall ? "groups" : `${principalProp}.groups`,
  ];
  const leadsThere = (type: string): boolean =>
    reads.kind === "ancestors" && isOrCanBeIn(schema, type, reads.types);
  const unsentGroups =
    principal.groups && leadsThere(principal.groups.type) && unsentClaim(principal.groups, source);
  if (unsentGroups || principal.lookup) return unsentGroups || undefined;
  if (reads.kind === "tags") return { cure: lookup };
  if (reads.kind === "attribute")
    return {
      cure: isTokenCall
        ? `an access token's claims are in context.token: read them there, or ${lookup}`
        : `name its claim in ${principalProp}.attributes, or ${lookup}`,
    };
  const unfed = schema.entityTypes
    .get(principal.type)
    ?.memberOfTypes.find((type) => type !== groupType && leadsThere(type));
  if (unfed && groupType) return { cure: `the token gives no ${baseName(unfed)} parents: ${lookup}` };
  if (unfed) return { cure: `set ${groupsProp} to the claim with each ${baseName(unfed)}, or ${lookup}` };
  if (loadsEntities || !groupType || !reads.types.some((each) => ancestorTypes(schema, groupType).has(each)))
    return undefined;
  const cure = `the schema lets a ${baseName(groupType)} have parents: ${isTokenCall ? lookup : `${LOAD_HINT}, to load them`}, or take those out of the schema if none has any`;
  return { cure, isShared: true };
}

/**
 * Finds context fields whose claim is never sent. Their default is then always used, so even a policy with no `has`
 * goes wrong silently.
 */
function defaultedClaims(
  reads: readonly Read[],
  source: SourceRecord,
  { context }: Route,
): Omit<Gap, "policy" | "routes">[] {
  return reads.flatMap((read) => {
    if (read.kind !== "attribute" || !isVariable(read.owner.path, "context")) return [];
    const given = Object.hasOwn(context, read.name) ? context[read.name] : undefined;
    const found = given && "default" in given && unsentClaim(given, source);
    return found ? { ...found, missing: `context${accessText(read.name)}` } : [];
  });
}

const IN_EVERY_POOL_TOKEN =
  /^(cognito:groups|sub|iss|aud|exp|iat|jti|origin_jti|event_id|token_use|auth_time|amr|acr)$/;
const POOL_CLAIMS: Readonly<Record<string, RegExp>> = {
  access: /^(username|client_id|scope|device_key|version)$/,
  id: /^((custom|cognito|dev)(:.*|$)|(address|identities)(\..*)?$|(email|phone_number)(_verified)?$|(given_|family_|middle_|nick|preferred_user)?name$|(profile|picture|website|gender|birthdate|zoneinfo|locale|updated_at|nonce|at_hash)$)/,
};

/**
 * Returns the cure for a claim that a Cognito pool never sends. A pool gives each custom attribute the prefix
 * `custom:`.
 */
function unsentClaim(
  given: ValueSource | undefined,
  { pool, tokenUse = DEFAULT_TOKEN_USE }: SourceRecord,
): MissingData | undefined {
  if (!pool || pool.hasTrigger || !given || !("claim" in given)) return undefined;
  const { claim } = given;
  if (IN_EVERY_POOL_TOKEN.test(claim) || POOL_CLAIMS[tokenUse]?.test(claim)) return undefined;
  const meant = claim === "groups" ? POOL_GROUPS_CLAIM : tokenUse === "id" ? `custom:${claim}` : undefined;
  const cure = meant ? `its name is ${quote(meant)}` : 'set tokenUse to "id"';
  return {
    cure: `a pool's ${tokenUse} token has no claim ${quote(claim)}, unless a trigger adds it: ${cure}`,
  };
}

/** An identity source has no routes, so this makes one for every question that an application could ask with its tokens. */
export function everyQuestionAsRoutes(schema: Schema): Routes {
  const entries = [...schema.actions.values()].flatMap(({ uid: action, resourceTypes }) =>
    resourceTypes.map((type) => [
      `${formatUid(action)} ${type}`,
      { action, resource: { type, id: { value: "" } }, context: {} },
    ]),
  );
  return Object.fromEntries(entries);
}

/** Makes up sources that give every principal all its data, for checks where only the routes are known. */
export function sourcesWithAllData({ entityTypes }: Schema): SourceRecord[] {
  return [...entityTypes.keys()].map((type) => ({
    ...{ name: "tokens", principalProp: "principal", issuer: "", settings: {} },
    principal: { type, idClaim: DEFAULT_ID_CLAIM, attributes: {}, lookup: true },
  }));
}
