/** Reads a route table, from an app or from a file, and checks it against the schema. */

import { asText, type DataPath, describeValue, isMap, own, readFields } from "../data";
import { EntityGraph } from "../entities/graph";
import { checkExtensions } from "../entities/load-entities";
import { checkUid, type Reading, readValue } from "../entities/read-values";
import { References } from "../entities/references";
import { type Action, describeType, type RecordType, type Schema, type ValueType } from "../schema/schema";
import { quote, suggest } from "../text";
import type { Route, Routes, ValueSource } from "./handler-config";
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

/** Whether some entry has the form of a route, and names an action or a resource type of this schema. */
export function isRouteTable(input: unknown, schema: Schema): boolean {
  const quiet = { schema, report: () => undefined };
  const references = new References(schema, new EntityGraph());
  return Object.entries(isMap(input) ? input : {}).some(([key, route]) => {
    if (!isMap(route) || !/^(\$default$|[a-z]+ +\/)/i.test(key)) return false;
    const action = asText(route.action);
    return (
      (isMap(route.resource) && readEntityType(route.resource.type, [], quiet)) ||
      (action && route.resource !== undefined && references.action(action, action, [], quiet.report))
    );
  });
}

function readRoute(input: unknown, references: References, reading: RouteReading): Route | undefined {
  const { key, report } = reading;
  if (!isRouteKey(key)) {
    const hint = 'write a method in capitals and a path, as in "GET /documents/{id}"';
    return report([key], `${quote(key)} is not a route`, hint);
  }
  const fields = readFields(input, ["action", "resource", "context", "enforce"], [key], report);
  if (!fields) return undefined;
  if (fields.action === undefined)
    return report([key], "this route has no action", "add action: with the id of one in the schema");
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
  const enforce = readFlag(fields.enforce, [key, "enforce"], reading);
  return resource && { action: action.uid, resource, context, enforce };
}

function readResource(input: unknown, path: DataPath, reading: RouteReading): Route["resource"] | undefined {
  const fields = readFields(input, ["type", "id", "lookup", "attributes"], path, reading.report);
  if (!fields) return undefined;
  const type = readEntityType(fields.type, [...path, "type"], reading);
  const id = readId(fields.id, [...path, "id"], reading);
  const lookup = readFlag(fields.lookup, [...path, "lookup"], reading);
  if (!type || id === undefined) return undefined;
  if (typeof id === "string" && !id.includes("{"))
    checkUid({ type: type.name, id }, [...path, "id"], reading);
  const attributes =
    fields.attributes === undefined
      ? undefined
      : readSources(
          fields.attributes,
          type.shape,
          `${type.name} has no attribute`,
          [...path, "attributes"],
          reading,
        );
  return { type: type.name, id, lookup, attributes };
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
  for (const [name, { required }] of action.context.attributes) {
    if (!required || !isMap(input) || own(input, name) !== undefined) continue;
    const hint = `give it one, as in context: { ${name}: { query: ${quote(name)} } }`;
    reading.report(path, `the required context field ${quote(name)} has no source`, hint);
  }
  return readSources(
    input,
    action.context,
    `the context of ${quote(action.uid.id)} has no field`,
    path,
    reading,
  );
}

/** `lacks` is the start of the error for a name that the record does not have. */
function readSources(
  input: unknown,
  { attributes }: RecordType,
  lacks: string,
  path: DataPath,
  reading: RouteReading,
): Route["context"] {
  const { report } = reading;
  if (!isMap(input)) return report(path, `expected a map, found ${describeValue(input)}`) ?? {};
  for (const name of Object.keys(input).filter((each) => !attributes.has(each))) {
    report(
      [...path, name],
      `${lacks} ${quote(name)}`,
      suggest(name, attributes.keys()) ?? "remove it, or add it to the schema",
    );
  }
  const entries = [...attributes].flatMap(([name, { type }]) => {
    const given = own(input, name);
    const source = given === undefined ? undefined : readSource(given, type, [...path, name], reading);
    return source ? [[name, source] as const] : [];
  });
  return Object.fromEntries(entries);
}

// The code below checks each source of a value against the route's path and the value's type.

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
  const fields = readFields(input, [...KINDS, "default"], path, report);
  if (!fields) return undefined;
  const [kind, another] = Object.keys(fields).filter((key) => key !== "default");
  if (!kind || another) return report(path, "expected one source", `give one of ${KINDS.join(", ")}`);
  const here = [...path, kind];
  const fixed = (key: string): unknown => {
    const value = readValue(fields[key], type, [...path, key], reading);
    checkExtensions(value, [...path, key], report);
    return value;
  };
  const hasDefault = fields.default !== undefined;
  if (hasDefault && !["claim", "query", "header"].includes(kind))
    report([...path, "default"], `a ${kind} is never absent`, "remove the default");
  if (kind === "value") {
    const value = fixed(kind);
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
  return {
    [kind]: kind === "header" ? name.toLowerCase() : name,
    ...(hasDefault && { default: fixed("default") }),
  } as ValueSource;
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
