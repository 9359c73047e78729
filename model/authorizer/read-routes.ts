/** Reads a route table, from an app or from a file, and checks it against the schema. */
import { asText, type DataPath, describeValue, isMap, own } from "../data";
import { EntityGraph } from "../entities/graph";
import { checkUid, type Reading } from "../entities/read-values";
import { References } from "../entities/references";
import { readFields } from "../files/fields";
import type { Action } from "../schema/schema";
import { quote, suggest } from "../text";
import type { Route, Routes, ValueSource } from "./handler-config";
import { readEntityType, readFlag, readName } from "./names";
import { isRouteKey, PARAMETER, parametersOf } from "./route-keys";
import { checkParameter, type RouteReading, readSource } from "./sources";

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
