/** Checks a route table against the rest of its authorizer. */
import { mapValues } from "../collections";
import type { Reading } from "../entities/read-values";
import { findAction } from "../schema/schema";
import { quote } from "../text";
import type { Principal, Route, Routes, ValueSource } from "./handler-config";

export const LOAD_HINT = "set entityTable or handlerFile";

/** Whether requests with the same token, method and path always give the same value. */
function isInCacheKey(source: ValueSource): boolean {
  return "request" in source ? source.request === "method" : !("query" in source || "header" in source);
}

interface AuthorizerFacts {
  readonly principals: readonly Principal[];
  readonly loadsEntities: boolean;
  readonly isCached: boolean;
}

/** Checks routes against the rest of their authorizer, and settles which of them load their resource. */
export function checkRoutes(routes: Routes, setup: AuthorizerFacts, { schema, report }: Reading): Routes {
  return mapValues(routes, (route, key) => {
    const reading: Reading = { schema, report: (path, ...rest) => report([key, ...path], ...rest) };
    checkPrincipal(route, setup, reading);
    if (setup.isCached) checkCacheable(route, reading);
    return { ...route, resource: { ...route.resource, lookup: settleLookup(route, setup, reading) } };
  });
}

function checkPrincipal(
  { action, resource }: Route,
  { principals }: AuthorizerFacts,
  { schema, report }: Reading,
): void {
  const types = findAction(schema, action)?.principalTypes ?? [];
  if (
    resource.attributes &&
    principals.some(({ type, groups }) => [type, groups?.type].includes(resource.type))
  ) {
    report(
      ["resource", "attributes"],
      `callers could give themselves attributes, since a ${resource.type} may be the principal or its group`,
      "load it, or use the context",
    );
  }
  const [principal] = principals;
  if (!principal || principals.some(({ type }) => types.includes(type))) return;
  const hint = `its principals are ${types.join(", ")}`;
  report(["action"], `${quote(action.id)} is not an action of a ${principal.type}`, hint);
}

function checkCacheable({ resource, context }: Route, { report }: Reading): void {
  const sources = [
    [["resource", "id"], resource.id] as const,
    ...Object.entries(resource.attributes ?? {}).map(
      ([name, source]) => [["resource", "attributes", name], source] as const,
    ),
    ...Object.entries(context).map(([name, source]) => [["context", name], source] as const),
  ];
  for (const [path, source] of sources) {
    if (typeof source === "string" || isInCacheKey(source)) continue;
    const message = "a decision that uses this cannot be cached: the key is only the token, method and path";
    report(path, message, "leave cacheSeconds at 0, or give this route an authorizer of its own");
  }
}

function settleLookup(
  { resource }: Route,
  { loadsEntities }: AuthorizerFacts,
  { schema, report }: Reading,
): boolean {
  const type = schema.entityTypes.get(resource.type);
  const { lookup = loadsEntities && !type?.ids } = resource;
  if (lookup && !loadsEntities) {
    report(["resource", "lookup"], "there is nowhere to load the resource from", LOAD_HINT);
  }
  for (const [name, { required }] of type?.shape.attributes ?? []) {
    if (lookup || !required || Object.hasOwn(resource.attributes ?? {}, name)) continue;
    const hint = `${loadsEntities ? "leave lookup on" : `${LOAD_HINT}, to load the resource`}, or give it a source in resource.attributes`;
    report(["resource"], `the required attribute ${quote(name)} of ${resource.type} has no source`, hint);
  }
  return lookup;
}
