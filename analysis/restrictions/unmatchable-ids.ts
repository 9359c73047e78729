/**
 * Follows each id from where it is made, in a token, a request, a policy or a link, to where a policy compares it.
 * Where the two can never be equal, a forbid is skipped with no error. The handler checks the ids in stored items.
 */
import { type CallerRecord, type SourceRecord, tokenTypesOf } from "../../model/authorizer/caller-record";
import { isPoolId, type Route, type ValueSource } from "../../model/authorizer/handler-config";
import { PARAMETER } from "../../model/authorizer/route-keys";
import { requestTypesInScope } from "../../model/decide/scope";
import type { Place } from "../../model/files/source";
import { matchesGlob } from "../../model/glob";
import { readsIn } from "../../model/policies/find-reads";
import type { Link, Policies, Policy } from "../../model/policies/policy-set";
import { type DataValue, describePath, entityTypeOf, literalOf } from "../../model/policies/reads";
import { mayHoldUnknown } from "../../model/policies/unknowns";
import type { Schema } from "../../model/schema/schema";
import { quote } from "../../model/text";
import { baseName, type EntityUid, formatUid } from "../../model/uid";
import { isVariable, widensIfFalse } from "./find-restrictions";
import type { Gap, RouteReads } from "./route-gaps";

/** Knows which ids each token source of a store can make. */
export class TokenIds {
  constructor(
    private readonly sources: readonly SourceRecord[],
    private readonly poolIds: CallerRecord["poolIds"],
  ) {}

  /** Whether the source could make this id. If that depends on a Terraform value, the answer is yes. */
  gives({ prefix, pool }: SourceRecord, { type, id }: EntityUid): boolean {
    const start = id.includes("|") ? id.slice(0, id.indexOf("|")) : undefined;
    if (prefix !== undefined) {
      if (id.startsWith(`${prefix}|`)) return true;
      if (start === undefined) return mayHoldUnknown(id);
      // AWS makes up a pool's id at its first deploy, so no fixed text and no other pool's id can equal it.
      if (this.poolIds.includes(prefix)) return mayHoldUnknown(start) && !this.poolIds.includes(start);
      return mayHoldUnknown(start) || (mayHoldUnknown(prefix) && !isPoolId(start));
    }
    // An id may hold a `|` of its own, as Auth0's do, so only a known prefix counts as a prefix.
    if (start === undefined) return true;
    const rivals = this.sourcesOf(type);
    if (mayHoldUnknown(start))
      return !pool && !this.poolIds.includes(start) && rivals.every((each) => each.prefix === undefined);
    return !isPoolId(start) && rivals.every((each) => each.prefix !== start);
  }

  sourcesOf(type: string): SourceRecord[] {
    return this.sources.filter(({ principal }) => tokenTypesOf(principal).includes(type));
  }

  /** Returns the name that this group has in the source's tokens, or nothing if the source cannot make its id. */
  nameInToken(source: SourceRecord, uid: EntityUid): string | undefined {
    const { id } = uid;
    if (source.prefix !== undefined && id.startsWith(`${source.prefix}|`))
      return id.slice(source.prefix.length + 1);
    if (this.sources.some(({ prefix }) => prefix !== undefined && id.startsWith(`${prefix}|`)))
      return undefined;
    if (source.prefix === undefined) return id;
    const mayGive = this.gives(source, uid) || (mayHoldUnknown(source.prefix) && id.includes("|"));
    return mayGive ? id.slice(id.indexOf("|") + 1) : undefined;
  }
}

/**
 * Lists the entities that policies and links compare with the principal, and the users that restrictions compare with
 * anything.
 */
export function idsComparedWithPrincipal(
  { policies, templates, links }: Policies,
  schema: Schema,
): { readonly name: string; readonly place: Place; readonly uid: EntityUid }[] {
  const isPrincipal = ({ path }: DataValue): boolean => isVariable(path, "principal");
  const inPolicy = (policy: Policy): EntityUid[] =>
    requestTypesInScope(policy.json, schema).flatMap((request) =>
      readsIn(policy, request, schema).flatMap((read) => {
        const sides = read.kind === "comparison" ? [read.owner, read.other] : [];
        return sides
          .flatMap((side) => literalOf(side) ?? [])
          .filter(
            ({ type }) =>
              sides.some(isPrincipal) || (type === request.principal && widensIfFalse(read, policy)),
          );
      }),
    );
  return [...policies, ...templates, ...links].flatMap((item: Policy | Link) =>
    ("template" in item ? [item.principal ?? []].flat() : inPolicy(item)).map((uid) => ({
      name: item.name,
      place: item.place,
      uid,
    })),
  );
}

/** Finds ids that a route makes from a request or a claim, and that a restriction compares with an id of another form. */
export function findUnmatchableRequestIds(
  all: readonly RouteReads[],
  { sources }: Pick<CallerRecord, "sources">,
  ids: TokenIds,
): Gap[] {
  return all.flatMap(({ policy, source, routes, reads }) =>
    reads.flatMap((read) => {
      if (read.kind !== "comparison" || !widensIfFalse(read, policy)) return [];
      const pairs = [
        [read.owner, read.other],
        [read.other, read.owner],
      ] as const;
      return routes.flatMap(([key, route]) =>
        pairs.flatMap(([made, other]) => {
          const [origin, type = ""] = [originOf(made, route, source), entityTypeOf(made)];
          if (origin === undefined || originOf(other, route, source) !== undefined) return [];
          const literal = literalOf(other);
          const isLikeTokens = !literal || (type === source.principal.type && ids.gives(source, literal));
          const mismatch =
            (literal && againstLiteral(origin, literal)) ??
            (isLikeTokens ? againstTokens(origin, type, source, sources, ids) : undefined);
          return mismatch
            ? { ...mismatch, policy, missing: `the id of ${describePath(made.path)}`, routes: [key] }
            : [];
        }),
      );
    }),
  );
}

/** Returns the source from which a route takes this value. A stored value, a literal and the principal itself have none. */
function originOf(
  { path: { root, steps } }: DataValue,
  route: Route,
  { principal }: SourceRecord,
): string | ValueSource | undefined {
  const [name] = steps;
  if (name === undefined) return root === "resource" ? route.resource.id : undefined;
  if (typeof name !== "string" || steps.length > 1) return undefined;
  if (root === "principal")
    return Object.hasOwn(principal.attributes, name)
      ? { claim: principal.attributes[name] ?? "" }
      : undefined;
  const given =
    root === "context" ? route.context : root === "resource" ? route.resource.attributes : undefined;
  return given && Object.hasOwn(given, name) && !("value" in (given[name] ?? {})) ? given[name] : undefined;
}

type Mismatch = Pick<Gap, "problem" | "cure"> | undefined;

const describeOrigin = (origin: string | ValueSource): string =>
  typeof origin === "string"
    ? quote(origin)
    : `the ${Object.entries(origin)[0]
        ?.map((each, at) => (at ? quote(String(each)) : each))
        .join(" ")}`;

function againstTokens(
  origin: string | ValueSource,
  type: string,
  source: SourceRecord,
  own: readonly SourceRecord[],
  ids: TokenIds,
): Mismatch {
  if (!own.includes(source) || !tokenTypesOf(source.principal).includes(type)) return undefined;
  const id = typeof origin === "string" ? origin.replace(PARAMETER, "x") : "x";
  if (own.some((each) => tokenTypesOf(each.principal).includes(type) && ids.gives(each, { type, id })))
    return undefined;
  const { prefix } = source;
  const rewrite =
    typeof origin === "string" && prefix !== undefined && !mayHoldUnknown(prefix)
      ? `write the id as ${quote(`${prefix}|${origin}`)}, or `
      : "";
  return {
    problem: `the authorizer takes a ${baseName(type)}'s id from ${describeOrigin(origin)}, but gives those from tokens ${prefix === undefined ? "no prefix" : `the prefix of ${source.name}.entityIdPrefix`}`,
    cure: `${rewrite}have that value hold the whole id and turn on strictEntities, which then refuses any other`,
  };
}

function againstLiteral(origin: string | ValueSource, uid: EntityUid): Mismatch {
  const pieces = typeof origin === "string" ? origin.replace(PARAMETER, "\0").split("\0") : [];
  // A route with a fixed id is about another resource, which is no mistake.
  if (pieces.length < 2 || mayHoldUnknown(uid.id) || matchesGlob(pieces, uid.id)) return undefined;
  return {
    problem: `the authorizer makes the id from ${describeOrigin(origin)}, which is never that of ${formatUid(uid)}`,
    cure: "write the id in the policy as the route makes it",
  };
}
