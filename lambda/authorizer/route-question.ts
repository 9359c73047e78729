/** Fills in a route's resource and context from a request. */
import type { Route, ValueSource } from "../../model/authorizer/handler-config";
import { PARAMETER } from "../../model/authorizer/route-keys";
import type { DataMap } from "../../model/data";
import type { CedarRecord, CedarValue } from "../../model/entities/entity";
import { describeType, findAction, type Schema, type ValueType } from "../../model/schema/schema";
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
      : read(source, { kind: "String" }, given);
  if (typeof id === "string" && convert(id, { kind: "Entity", name: type }, given.schema))
    return { type, id };
  throw unusable(source, `is not the id of a ${type}`);
}

export function contextOf({ action, context }: Route, given: Given): CedarRecord {
  const values: CedarRecord = {};
  for (const [name, { type, required }] of findAction(given.schema, action)?.context.attributes ?? []) {
    const source = Object.hasOwn(context, name) ? context[name] : undefined;
    if (!source) continue;
    const input = read(source, type, given);
    if (input === undefined && !required) continue;
    // A fixed value was converted at synth.
    const value = "value" in source ? (input as CedarValue) : convert(input, type, given.schema);
    if (value === undefined) {
      throw unusable(source, input === undefined ? "is missing" : `is not a ${describeType(type)}`);
    }
    values[name] = value;
  }
  return values;
}

function read(source: ValueSource, type: ValueType, { request, claims }: Given): unknown {
  if ("value" in source) return source.value;
  if ("claim" in source) return claimOf(claims, source.claim);
  if ("path" in source) return request.parameter(source.path);
  if ("request" in source) {
    if (source.request !== "time") return request[source.request];
    return type.kind === "Long" ? Math.floor(Date.now() / 1000) : new Date().toISOString();
  }
  const [value, another] = "query" in source ? request.queries(source.query) : request.headers(source.header);
  // A backend might read the other one.
  if (another !== undefined) throw unusable(source, "is repeated");
  return value;
}

function unusable(source: string | ValueSource, problem: string): Refusal {
  const [[kind, name] = []] = typeof source === "string" ? [["path", source]] : Object.entries(source);
  const reason = kind === "claim" ? "unusable-claim" : "unusable-request";
  return new Refusal(reason, `the ${kind} ${quote(String(name))} ${problem}`);
}
