/** Fills in a route's resource and context from a request. */
import type { Route, ValueSource } from "../../model/authorizer/handler-config";
import { PARAMETER } from "../../model/authorizer/route-keys";
import type { DataMap } from "../../model/data";
import type { CedarRecord, CedarValue } from "../../model/entities/entity";
import {
  describeType,
  findAction,
  type RecordType,
  type Schema,
  type ValueType,
} from "../../model/schema/schema";
import { quote } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import { claimOf, convert } from "./claims";
import type { GatewayRequest } from "./gateway-request";
import { Refusal } from "./outcome";

interface Given {
  readonly request: GatewayRequest;
  readonly claims: DataMap;
  readonly schema: Schema;
}

export function resourceOf({ resource: { type, id: source } }: Route, given: Given): EntityUid {
  const id =
    typeof source === "string"
      ? source.replace(PARAMETER, (_, name: string) => given.request.parameter(name))
      : (read(source, { kind: "String" }, given) ?? fixedValue(source));
  if (typeof id === "string" && convert(id, { kind: "Entity", name: type }, given.schema))
    return { type, id };
  throw unusable(source, `is not the id of a ${type}`);
}

export function contextOf({ action, context }: Route, given: Given): CedarRecord {
  return recordFrom(context, findAction(given.schema, action)?.context, given);
}

export function resourceAttributesOf(
  { resource: { type, attributes } }: Route,
  given: Given,
): CedarRecord | undefined {
  return attributes && recordFrom(attributes, given.schema.entityTypes.get(type)?.shape, given);
}

function recordFrom(sources: Route["context"], shape: RecordType | undefined, given: Given): CedarRecord {
  const values: CedarRecord = {};
  for (const [name, { type, required }] of shape?.attributes ?? []) {
    const source = Object.hasOwn(sources, name) ? sources[name] : undefined;
    if (!source) continue;
    const input = read(source, type, given);
    const value = input === undefined ? fixedValue(source) : convert(input, type, given.schema);
    if (value !== undefined) values[name] = value;
    else if (input !== undefined) throw unusable(source, `is not a ${describeType(type)}`);
    else if (required) throw unusable(source, "is missing, and its source has no default");
  }
  return values;
}

/** A route's fixed values were already converted to Cedar values at synth. */
function fixedValue(source: ValueSource): CedarValue | undefined {
  return ("value" in source ? source.value : "default" in source ? source.default : undefined) as
    | CedarValue
    | undefined;
}

function read(source: ValueSource, type: ValueType, { request, claims }: Given): unknown {
  if ("value" in source) return undefined;
  if ("claim" in source) return claimOf(claims, source.claim);
  if ("path" in source) return request.parameter(source.path);
  if ("request" in source) {
    if (source.request !== "time") return request[source.request];
    return type.kind === "Long" ? Math.floor(Date.now() / 1000) : new Date().toISOString();
  }
  const [value, another] = "query" in source ? request.queries(source.query) : request.headers(source.header);
  // A repeated value is refused, since the backend might read the one that was not authorized.
  if (another !== undefined) throw unusable(source, "is repeated");
  return value;
}

function unusable(source: string | ValueSource, problem: string): Refusal {
  const [[kind, name] = []] = typeof source === "string" ? [["path", source]] : Object.entries(source);
  const reason = kind === "claim" ? "unusable-claim" : "unusable-request";
  return new Refusal(reason, `the ${kind} ${quote(String(name))} ${problem}`);
}
