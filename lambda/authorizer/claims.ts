/** Turns a token's claims into the principal, and text into values of the schema's types. What is not exact is refused. */

import type { Principal } from "../../model/authorizer/handler-config";
import { type DataMap, isMap, own } from "../../model/data";
import type { CedarRecord, CedarValue, Entity } from "../../model/entities/entity";
import { type Reading, readUid, readValue } from "../../model/entities/read-values";
import { describeType, type Schema, type ValueType } from "../../model/schema/schema";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { quote } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import { plainValue, type Rewriting } from "../shared/plain-values";
import { Refusal } from "./outcome";

/** Gives `undefined` for a value that does not fit. */
export function convert(input: unknown, type: ValueType, schema: Schema): CedarValue | undefined {
  let fits = true;
  const report = (): undefined => {
    fits = false;
  };
  const reading = { schema, report };
  const value = readValue(plainValue(fromText(input, type), type, [], rewriting(reading)), type, [], reading);
  return fits ? value : undefined;
}

/** Plain values are read as the client reads them, but an entity among them is only ever a reference. */
export const rewriting = (reading: Reading): Rewriting => ({
  report: reading.report,
  entity: (input, path) => readUid(input, [], path, reading),
});

const isUsableId = (id: string): boolean => id !== "" && id.length <= SERVICE_LIMITS.entityIdLength;

/**
 * A name that no claim has is read as a path, such as Keycloak's `realm_access.roles`. A null claim counts as
 * absent, and OAuth's scopes are words with spaces between.
 */
export function claimOf(claims: DataMap, name: string): unknown {
  const path = Object.hasOwn(claims, name) ? [name] : name.split(".");
  const value =
    path.reduce<unknown>((outer, key) => (isMap(outer) ? own(outer, key) : undefined), claims) ?? undefined;
  return typeof value === "string" && (name === "scope" || name === "scp") ? new Words(value) : value;
}

class Words {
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
  // "Not Admin" may be one name or two, so only a lone word is taken as a set of one.
  if (type.kind === "Set" && /^[^\s,[]+$/.test(input)) return fromText([input], type);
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

const NAMES: ValueType = { kind: "Set", element: { kind: "String" } };

/** The log gets a claim's name, and never its value. */
const unusable = (claim: string, problem: string): Refusal =>
  new Refusal("unusable-claim", `the claim ${quote(claim)} ${problem}`);

export function principalUid(claims: DataMap, { type, idClaim }: Principal, schema: Schema): EntityUid {
  const id = claimOf(claims, idClaim);
  if (typeof id === "string" && convert(id, { kind: "Entity", name: type }, schema)) return { type, id };
  throw unusable(idClaim, "is missing, or is not an id");
}

/** The principal as far as its token tells. */
export function principalFrom(uid: EntityUid, claims: DataMap, principal: Principal, schema: Schema): Entity {
  const attrs: CedarRecord = {};
  for (const [name, { type, required }] of schema.entityTypes.get(uid.type)?.shape.attributes ?? []) {
    const claim = Object.hasOwn(principal.attributes, name) ? principal.attributes[name] : undefined;
    if (claim === undefined) continue;
    const given = claimOf(claims, claim);
    if (given === undefined && !required) continue;
    const value = convert(given, type, schema);
    if (value === undefined) {
      throw unusable(claim, given === undefined ? "is missing" : `is not a ${describeType(type)}`);
    }
    attrs[name] = value;
  }
  return { uid, attrs, parents: principal.groups ? groupsOf(claims, principal.groups, schema) : [] };
}

function groupsOf(
  claims: DataMap,
  { type, claim }: { type: string; claim: string },
  schema: Schema,
): EntityUid[] {
  // An issuer points elsewhere when there are too many groups. Reading that as none would skip their forbids.
  if (isMap(claims._claim_names) && Object.hasOwn(claims._claim_names, claim)) {
    throw unusable(claim, "is not in the token itself");
  }
  const names = convert(claimOf(claims, claim) ?? [], NAMES, schema) as string[] | undefined;
  if (!names?.every(isUsableId)) throw unusable(claim, "is not a list of names");
  const declared = schema.entityTypes.get(type)?.ids;
  return [...new Set(names)].filter((id) => declared?.includes(id) ?? true).map((id) => ({ type, id }));
}
