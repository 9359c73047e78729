/** Checks where a route takes a value from, against the route's path and the value's type. */
import type { DataPath } from "../data";
import { checkExtensions } from "../entities/extensions";
import { type Reading, readValue } from "../entities/read-values";
import { readFields } from "../files/fields";
import { describeType, type ValueType } from "../schema/schema";
import { quote, suggest } from "../text";
import type { ValueSource } from "./handler-config";
import { readName } from "./names";
import { parametersOf } from "./route-keys";

export interface RouteReading extends Reading {
  readonly key: string;
}

const KINDS = ["path", "query", "header", "claim", "request", "value"];

/** The types that each fact about a request can have. */
const FACTS = new Map([
  ["sourceIp", ["ipaddr", "String"]],
  ["method", ["String"]],
  ["time", ["datetime", "Long"]],
]);

export function readSource(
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

export function checkParameter(name: string, path: DataPath, { key, report }: RouteReading): void {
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
export function isInCacheKey(source: ValueSource): boolean {
  return "request" in source ? source.request === "method" : !("query" in source || "header" in source);
}
