import type { Principal } from "../../model/authorizer/handler-config";
import { type DataMap, isMap } from "../../model/data";
import type { CedarRecord, Entity } from "../../model/entities/entity";
import { describeType, type Schema, type ValueType } from "../../model/schema/schema";
import { quote } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import { claimOf, convert, isUsableId } from "./claims";
import { Refusal } from "./outcome";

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
