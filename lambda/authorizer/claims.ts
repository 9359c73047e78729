/**
 * Finds a token's claims, and turns text into values of the schema's types. A value that does not convert exactly is
 * refused.
 */

import { asReferences, plainValue } from "../../client/entities/plain-values";
import type { Principal } from "../../model/authorizer/handler-config";
import { type DataMap, isAbsent, isMap, own } from "../../model/data";
import type { CedarValue } from "../../model/entities/entity";
import { canonical } from "../../model/entities/entity";
import { readValue } from "../../model/entities/read-values";
import type { Schema, ValueType } from "../../model/schema/schema";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { quote } from "../../model/text";
import { Refusal } from "./outcome";

/** Returns `undefined` for a value that does not fit the type. */
export function convert(input: unknown, type: ValueType, schema: Schema): CedarValue | undefined {
  let fits = true;
  const report = (): undefined => {
    fits = false;
  };
  const reading = { schema, report };
  const value = readValue(
    plainValue(fromText(input, type), type, [], asReferences(reading)),
    type,
    [],
    reading,
  );
  return fits ? value : undefined;
}

export const isUsableId = (id: string): boolean => id !== "" && id.length <= SERVICE_LIMITS.entityIdLength;

/**
 * A name may be a path, such as Keycloak's `realm_access.roles`, whose keys may hold dots themselves. A null
 * claim counts as absent, and OAuth's scopes are words with spaces between.
 */
export function claimOf(claims: DataMap, name: string, listsGroups = name === "groups"): unknown {
  const readings = readingsOf(claims, name);
  const found = readings.filter((reading) => reading !== BLOCKED);
  const [value] = found;
  if (found.some((other) => canonical(other) !== canonical(value)))
    throw unusable(name, "can be read in two ways");
  if (value === undefined && readings.length > 0)
    throw unusable(name, "is a path that runs into text or a list");
  if (isOmitted(claims, name, listsGroups && (value === undefined || name === "groups"))) {
    throw unusable(name, "is not in the token itself, since the issuer left it out for its size");
  }
  return typeof value === "string" && (name === "scope" || name === "scp") ? new Words(value) : value;
}

const BLOCKED = Symbol("a path that runs into something that is no map");

function readingsOf(value: unknown, path: string): unknown[] {
  if (!isMap(value)) return [BLOCKED];
  const readings: unknown[] = [];
  for (let end = path.indexOf("."); end >= 0; end = path.indexOf(".", end + 1)) {
    const outer = own(value, path.slice(0, end));
    if (!isAbsent(outer)) readings.push(...readingsOf(outer, path.slice(end + 1)));
  }
  return isAbsent(own(value, path)) ? readings : [own(value, path), ...readings];
}

/**
 * An issuer sends a marker in place of a claim that is too large. Reading that as an absent claim would skip the
 * forbids on it.
 */
function isOmitted(claims: DataMap, name: string, mayBeGroups: boolean): boolean {
  const elsewhere = isMap(claims._claim_names) ? Object.keys(claims._claim_names) : [];
  if (elsewhere.some((each) => name === each || name.startsWith(`${each}.`))) return true;
  const hasMarker = String(claims.hasgroups) === "true" || Object.hasOwn(claims, "groups:src1");
  return mayBeGroups && (hasMarker || elsewhere.includes("groups"));
}

export class Words {
  constructor(readonly text: string) {}
}

/** Cognito sends every custom attribute as text, and so does a path, a query or a header. */
function fromText(input: unknown, type: ValueType): unknown {
  if (input instanceof Words) {
    return fromText(type.kind === "Set" ? (input.text.match(/\S+/g) ?? []) : input.text, type);
  }
  if (type.kind === "Set" && Array.isArray(input)) return input.map((item) => fromText(item, type.element));
  if (type.kind === "Record" && isMap(input)) {
    const members = [...type.attributes].map(([name, each]) => [
      name,
      fromText(own(input, name) ?? undefined, each.type),
    ]);
    return Object.fromEntries(members);
  }
  if (typeof input !== "string") return input;
  if (type.kind === "Long" && /^-?\d{1,19}$/.test(input)) return BigInt(input);
  if (type.kind === "Boolean" && (input === "true" || input === "false")) return input === "true";
  if (type.kind === "Entity" && isUsableId(input)) return { type: type.name, id: input };
  // "Not Admin" or "a;b" may be one name or two, so only a lone word is taken as a set of one.
  if (type.kind === "Set" && /^[^\s,;|"[]+$/.test(input)) return fromText([input], type);
  if (type.kind === "Set" || type.kind === "Record") return fromJson(input, type);
  return input;
}

function fromJson(text: string, type: ValueType): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" ? fromText(value, type) : text;
  } catch {
    return text;
  }
}

/** The log gets a claim's name, and never its value. */
export const unusable = (claim: string, problem: string): Refusal =>
  new Refusal("unusable-claim", `the claim ${quote(claim)} ${problem}`);

/** A verified caller, with the `prefix` that goes before the id of the user and of each group. */
export interface Caller {
  readonly claims: DataMap;
  readonly principal: Principal;
  readonly prefix: string;
  /** The prefixes of other token sources, with which an id from this source could start. */
  readonly foreignPrefixes: readonly string[];
  /** The prefixes of every token source that makes ids of the same types, including this one. */
  readonly allPrefixes: readonly string[];
}

/** Whether a claim equals the wanted value, or is a list or a space-separated text that contains it. */
export function carries(claims: DataMap, name: string, wanted: unknown): boolean {
  const value = claimOf(claims, name);
  const words = (text: unknown): string[] => String(text).match(/\S+/g) ?? [""];
  const scopes =
    value instanceof Words ? words(value.text) : name === "scope" && Array.isArray(value) ? value : undefined;
  if (scopes) return words(wanted).every((word) => scopes.includes(word));
  return [value].flat().includes(wanted);
}
