/** Compares an authorizer's routes with the gateway's own. The handler sees only the route that the gateway matched. */
import type { CallerRecord } from "../../model/authorizer/caller-record";
import type { Route, Routes } from "../../model/authorizer/handler-config";
import { findRouteKey, splitRouteKey } from "../../model/authorizer/route-keys";
import { type RequestType, requestTypesInScope } from "../../model/decide/scope";
import { readsIn } from "../../model/policies/find-reads";
import type { Policy } from "../../model/policies/policy-set";
import { findAction, type Schema } from "../../model/schema/schema";
import { variablesOf } from "../../model/syntax/expression";
import { conditionsOf, treeOf } from "../../model/syntax/policy-tree";
import { sameUid } from "../../model/uid";
import { restrictionsAmong } from "./find-restrictions";
import type { Gap } from "./route-gaps";

/**
 * Returns the entries of `routes` that no protected route leads to. Their requests are asked as another entry, or not
 * at all.
 */
export function findUnreachedRoutes({ routes, gateway, isGatewayWhole }: CallerRecord): string[] {
  if (!isGatewayWhole) return [];
  const reaches = (entry: string, { api, key }: CallerRecord["gateway"][number]): boolean => {
    const [[method, path], [wanted, wantedPath]] = [splitRouteKey(key), splitRouteKey(entry)];
    if (path !== wantedPath) return false;
    if (method !== "ANY") return findRouteKey(routes, method, path) === entry;
    return wanted === "ANY" || !gateway.some((other) => other.api === api && other.key === entry);
  };
  const guarded = gateway.filter(({ access }) => access === "protected");
  return Object.keys(routes).filter((entry) => !guarded.some((each) => reaches(entry, each)));
}

/**
 * The gateway sends `HEAD /docs/x`, `/docs/x/` and `/Docs/x` to a catch-all, and many backends then serve them as
 * `GET /docs/x`. A forbid on that route is dodged unless it holds on the catch-all whatever the resource.
 */
export function findDodgedForbids(statements: readonly Policy[], routes: Routes, schema: Schema): Gap[] {
  const pairs = Object.entries(routes).flatMap(([key, route]) =>
    Object.entries(routes).flatMap(([wider, fallback]) => {
      const variant = variantFallingTo(wider, key, routes);
      const asksTheSame =
        sameUid(route.action, fallback.action) && route.resource.type === fallback.resource.type;
      return variant && !asksTheSame ? { key, route, wider, fallback, variant } : [];
    }),
  );
  if (pairs.length === 0) return [];
  const scopes = new Map(statements.map((policy) => [policy, requestTypesInScope(policy.json, schema)]));
  const typesOn = (policy: Policy, { action, resource }: Route): RequestType[] =>
    (scopes.get(policy) ?? []).filter(
      (type) => sameUid(type.action, action) && type.resource === resource.type,
    );
  return pairs.flatMap(({ key, route, wider, fallback, variant }) => {
    const isOpen = statements.some(
      (policy) => policy.json.effect === "permit" && typesOn(policy, fallback).length > 0,
    );
    const principals = findAction(schema, fallback.action)?.principalTypes ?? [];
    const dodged = (isOpen ? statements : []).filter((policy) => {
      const restricts = typesOn(policy, route).some(
        (type) =>
          principals.includes(type.principal) &&
          (policy.json.effect === "forbid" ||
            restrictionsAmong(readsIn(policy, type, schema), policy, schema).length > 0),
      );
      return restricts && !(typesOn(policy, fallback).length > 0 && isAboutPrincipalAlone(policy));
    });
    return dodged.map((policy) => ({
      policy,
      missing: `a way past ${wider}`,
      routes: [key],
      problem: `a request ${variant} goes to the authorizer's ${wider} instead, and many backends serve it all the same`,
      cure: `give ${wider} a backend that serves only its own requests, or replace it with the routes that you have`,
    }));
  });
}

function isAboutPrincipalAlone(policy: Policy): boolean {
  const variables = conditionsOf([policy]).flatMap((each) => [...variablesOf(each)]);
  return !treeOf(policy).scope.resource && variables.every((name) => name === "principal");
}

/**
 * Describes a change to a request for `key` that makes the gateway match `wider`, and that a lenient backend would not
 * notice.
 */
function variantFallingTo(wider: string, key: string, routes: Routes): string | undefined {
  const [[widerMethod, widerPath], [method, path]] = [splitRouteKey(wider), splitRouteKey(key)];
  if (wider === key || key === "$default") return undefined;
  const takes = (each: string): boolean => widerMethod === "ANY" || widerMethod === each || each === "ANY";
  const isHeadUnmapped =
    method === "GET" && takes("HEAD") && [undefined, wider].includes(findRouteKey(routes, "HEAD", path));
  if (widerPath === path)
    return isHeadUnmapped && widerMethod === "ANY" ? "with HEAD in the place of GET" : undefined;
  const [start, segments] = [widerPath.split("/"), path.split("/")];
  const isBelow =
    wider === "$default" ||
    (widerPath.endsWith("+}") &&
      segments.length >= start.length &&
      start.slice(0, -1).every((segment, at) => segment.startsWith("{") || segment === segments[at]));
  if (!isBelow) return undefined;
  if (takes(method)) return `with ${isHeadUnmapped ? "HEAD, " : ""}a slash at the end or other capitals`;
  return isHeadUnmapped ? "with HEAD in the place of GET" : undefined;
}
