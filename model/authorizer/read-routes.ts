/** Reads a route table, from an app or from a file, and checks it against the schema. */

import { mapValues } from "../collections";
import { asText, type DataPath, describeValue, isMap, own, readFields } from "../data";
import { EntityGraph } from "../entities/graph";
import { checkExtensions } from "../entities/load-entities";
import { checkUid, type Reading, readValue } from "../entities/read-values";
import { References } from "../entities/references";
import { type Action, describeType, findAction, type ValueType } from "../schema/schema";
import { quote, suggest } from "../text";
import type { Principal, Route, Routes, ValueSource } from "./handler-config";
import { readEntityType, readFlag, readName } from "./read-principal";
import { isRouteKey, PARAMETER, parametersOf } from "./route-keys";

export function readRoutes(input: unknown, reading: Reading): Routes {
  if (!isMap(input) || Object.keys(input).length === 0) {
    const hint = 'write "GET /documents/{id}": { action, resource }';
    return reading.report([], "expected a map with at least one route", hint) ?? {};
  }
  const references = new References(reading.schema, new EntityGraph());
  const entries = Object.entries(input).flatMap(([key, given]) => {
    const route = readRoute(given, references, { ...reading, key });
    return route ? [[key, route] as const] : [];
  });
  return Object.fromEntries(entries);
}

function readRoute(input: unknown, references: References, reading: RouteReading): Route | undefined {
  const { key, report } = reading;
  if (!isRouteKey(key)) {
    const hint = 'write a method in capitals and a path, as in "GET /documents/{id}"';
    return report([key], `${quote(key)} is not a route`, hint);
  }
  const fields = readFields(input, ["action", "resource", "context"], [key], report);
  if (!fields) return undefined;
  const name = readName(fields.action, [key, "action"], reading);
  const action = name === undefined ? undefined : references.action(name, name, [key, "action"], report);
  const resource = readResource(fields.resource, [key, "resource"], reading);
  if (!action) return undefined;
  if (action.resourceTypes.length === 0) {
    const hint = "name an action that has an appliesTo";
    return report([key, "action"], `${quote(action.uid.id)} applies to nothing`, hint);
  }
  if (resource && !action.resourceTypes.includes(resource.type)) {
    const hint = `it applies to ${action.resourceTypes.join(", ")}`;
    report([key, "resource", "type"], `${quote(action.uid.id)} does not apply to a ${resource.type}`, hint);
  }
  const context = readContext(fields.context ?? {}, action, [key, "context"], reading);
  return resource && { action: action.uid, resource, context };
}

function readResource(input: unknown, path: DataPath, reading: RouteReading): Route["resource"] | undefined {
  const fields = readFields(input, ["type", "id", "lookup"], path, reading.report);
  if (!fields) return undefined;
  const type = readEntityType(fields.type, [...path, "type"], reading);
  const id = readId(fields.id, [...path, "id"], reading);
  const lookup = readFlag(fields.lookup, [...path, "lookup"], reading);
  if (!type || id === undefined) return undefined;
  if (typeof id === "string" && !id.includes("{"))
    checkUid({ type: type.name, id }, [...path, "id"], reading);
  return { type: type.name, id, lookup };
}

function readId(input: unknown, path: DataPath, reading: RouteReading): string | ValueSource | undefined {
  if (isMap(input)) return readSource(input, { kind: "String" }, path, reading);
  const template = asText(input);
  if (!template || /[{}]/.test(template.replace(PARAMETER, ""))) {
    const hint = 'write a fixed id, or a path parameter in quotes: "{id}"';
    return reading.report(path, `expected an id, found ${describeValue(input)}`, hint);
  }
  for (const name of parametersOf(template)) checkParameter(name, path, reading);
  // With "{a}-{b}", the paths /x-y/z and /x/y-z would be one resource.
  if (/\}[^/]*\{/.test(template)) {
    reading.report(path, "two paths could give the same id", 'put a "/" between the parameters');
  }
  return template;
}

function readContext(
  input: unknown,
  action: Action,
  path: DataPath,
  reading: RouteReading,
): Route["context"] {
  const { report } = reading;
  if (!isMap(input)) return report(path, `expected a map, found ${describeValue(input)}`) ?? {};
  const { attributes } = action.context;
  for (const name of Object.keys(input).filter((each) => !attributes.has(each))) {
    const hint = suggest(name, attributes.keys()) ?? "remove it, or add it to the schema";
    report([...path, name], `the context of ${quote(action.uid.id)} has no field ${quote(name)}`, hint);
  }
  const entries = [...attributes].flatMap(([name, { type, required }]) => {
    const given = own(input, name);
    if (given === undefined && required) {
      const hint = `give it one, as in context: { ${name}: { query: ${quote(name)} } }`;
      report(path, `the required context field ${quote(name)} has no source`, hint);
    }
    const source = given === undefined ? undefined : readSource(given, type, [...path, name], reading);
    return source ? [[name, source] as const] : [];
  });
  return Object.fromEntries(entries);
}

// Checks where a route takes a value from, against the route's path and the value's type.

interface RouteReading extends Reading {
  readonly key: string;
}

const KINDS = ["path", "query", "header", "claim", "request", "value"];

/** The types that each fact about a request can have. */
const FACTS = new Map([
  ["sourceIp", ["ipaddr", "String"]],
  ["method", ["String"]],
  ["time", ["datetime", "Long"]],
]);

function readSource(
  input: unknown,
  type: ValueType,
  path: DataPath,
  reading: RouteReading,
): ValueSource | undefined {
  const { report } = reading;
  const fields = readFields(input, KINDS, path, report);
  if (!fields) return undefined;
  const [kind, another] = Object.keys(fields);
  if (!kind || another) return report(path, "expected one source", `give one of ${KINDS.join(", ")}`);
  const here = [...path, kind];
  if (kind === "value") {
    const value = readValue(fields.value, type, here, reading);
    checkExtensions(value, here, report);
    return value === undefined ? undefined : { value };
  }
  const name = readName(fields[kind], here, reading);
  if (name === undefined) return undefined;
  if (kind === "path") checkParameter(name, here, reading);
  if (kind === "request") checkFact(name, type, here, reading);
  else if (kind !== "claim" && (type.kind === "Set" || type.kind === "Record")) {
    report(here, `a ${describeType(type)} cannot come from the ${kind}`, "use a claim or a fixed value");
  }
  if (kind === "header" && name.toLowerCase() === "authorization") {
    report(here, "the token cannot be passed on, since it could reach a log", "use one of its claims");
  }
  return { [kind]: kind === "header" ? name.toLowerCase() : name } as ValueSource;
}

function checkParameter(name: string, path: DataPath, { key, report }: RouteReading): void {
  const known = parametersOf(key);
  if (known.includes(name)) return;
  report(path, `the route has no path parameter ${quote(name)}`, suggest(name, known) ?? "it has none");
}

function checkFact(name: string, type: ValueType, path: DataPath, { report }: Reading): void {
  const types = FACTS.get(name);
  if (!types) report(path, `a request has no ${quote(name)}`, suggest(name, FACTS.keys()));
  else if (!types.includes(describeType(type))) {
    report(path, `${name} cannot be a ${describeType(type)}`, `declare it as ${types.join(" or ")}`);
  }
}

/** Whether requests with the same token, method and path always give the same value. */
function isInCacheKey(source: ValueSource): boolean {
  return "request" in source ? source.request === "method" : !("query" in source || "header" in source);
}

interface Setup {
  readonly principal?: Principal;
  readonly loadsEntities: boolean;
  readonly isCached: boolean;
}

/** Checks routes against the rest of their authorizer, and settles which of them load their resource. */
export function checkRoutes(routes: Routes, setup: Setup, { schema, report }: Reading): Routes {
  return mapValues(routes, (route, key) => {
    const reading: Reading = { schema, report: (path, ...rest) => report([key, ...path], ...rest) };
    checkPrincipal(route, setup, reading);
    if (setup.isCached) checkCacheable(route, reading);
    return { ...route, resource: { ...route.resource, lookup: settleLookup(route, setup, reading) } };
  });
}

function checkPrincipal({ action }: Route, { principal }: Setup, { schema, report }: Reading): void {
  const types = findAction(schema, action)?.principalTypes ?? [];
  if (!principal || types.includes(principal.type)) return;
  const hint = `its principals are ${types.join(", ")}`;
  report(["action"], `${quote(action.id)} is not an action of a ${principal.type}`, hint);
}

function checkCacheable({ resource, context }: Route, { report }: Reading): void {
  const sources = [
    [["resource", "id"], resource.id] as const,
    ...Object.entries(context).map(([name, source]) => [["context", name], source] as const),
  ];
  for (const [path, source] of sources) {
    if (typeof source === "string" || isInCacheKey(source)) continue;
    const message = "a decision that uses this cannot be cached: the key is only the token, method and path";
    report(path, message, "leave cacheSeconds at 0, or give this route an authorizer of its own");
  }
}

function settleLookup({ resource }: Route, { loadsEntities }: Setup, { schema, report }: Reading): boolean {
  const type = schema.entityTypes.get(resource.type);
  const { lookup = loadsEntities && !type?.ids } = resource;
  if (lookup && !loadsEntities) {
    report(
      ["resource", "lookup"],
      "there is nowhere to load the resource from",
      "set entityTable or handlerFile",
    );
  }
  for (const [name, { required }] of type?.shape.attributes ?? []) {
    if (lookup || !required) continue;
    const hint = loadsEntities ? "leave lookup on" : "set entityTable or handlerFile, to load the resource";
    report(["resource"], `the required attribute ${quote(name)} of ${resource.type} has no source`, hint);
  }
  return lookup;
}
