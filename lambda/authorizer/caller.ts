/** Turns a token's claims into the principal, with its groups. Text that could be read in two ways is refused. */
import type { Groups } from "../../model/authorizer/handler-config";
import type { CedarRecord, Entity } from "../../model/entities/entity";
import { globOf, matchesGlob } from "../../model/glob";
import { describeType, type Schema, type ValueType } from "../../model/schema/schema";
import { SERVICE_LIMITS } from "../../model/service-rules";
import type { EntityUid } from "../../model/uid";
import { type Caller, claimOf, convert, isUsableId, unusable, Words } from "./claims";
import { Refusal } from "./outcome";

const NAMES: ValueType = { kind: "Set", element: { kind: "String" } };
const FORMAT_HINT = 'if Cognito took it from SAML, set groups.format to "cognito-saml"';

export function principalUid(caller: Caller, schema: Schema): EntityUid {
  const { type, idClaim } = caller.principal;
  const name = claimOf(caller.claims, idClaim);
  const id = typeof name === "string" && name !== "" ? ownId(name, idClaim, caller) : undefined;
  if (id && convert(id, { kind: "Entity", name: type }, schema)) return { type, id };
  throw unusable(idClaim, "is missing, or is not an id");
}

function ownId(name: string, claim: string, { prefix, foreignPrefixes }: Caller): string {
  const id = prefix + name;
  if (foreignPrefixes.some((each) => id.startsWith(each)))
    throw unusable(claim, "gives an id that has the entityIdPrefix of another source");
  return id;
}

/** Builds the principal from its token alone. */
export function principalFrom(uid: EntityUid, caller: Caller, schema: Schema): Entity {
  const { claims, principal } = caller;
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
  return { uid, attrs, parents: principal.groups ? groupsOf(principal.groups, caller, schema) : [] };
}

function groupsOf(groups: Groups, caller: Caller, schema: Schema): EntityUid[] {
  const { type, claim, only } = groups;
  const globs = only?.map(globOf);
  const names = [...new Set(namesIn(claimOf(caller.claims, claim, true) ?? [], groups, schema))];
  const kept = names.filter((name) => globs?.some((glob) => matchesGlob(glob, name)) ?? true);
  if (!kept.every((name) => name !== "" && isUsableId(caller.prefix + name)))
    throw unusable(claim, "is not a list of names");
  const declared = schema.entityTypes.get(type)?.ids;
  const ids = kept.map((name) => ownId(name, claim, caller)).filter((id) => declared?.includes(id) ?? true);
  const most = SERVICE_LIMITS.transitiveParents;
  if (ids.length <= most) return ids.map((id) => ({ type, id }));
  const cure = `${only ? "narrow" : "set"} groups.only, to keep just those that policies name`;
  throw new Refusal(
    "unusable-entity",
    `the token has ${ids.length} groups, and the service takes ${most}: ${cure}`,
  );
}

function namesIn(value: unknown, { claim, separator, format }: Groups, schema: Schema): readonly string[] {
  const text = value instanceof Words && (separator ?? format) ? value.text : value;
  if (text === "" || (Array.isArray(text) && text.length === 0)) return [];
  if (format) return samlNames(text, claim);
  const names = convert(text, NAMES, schema) as string[] | undefined;
  if (typeof text !== "string" || (names && text.startsWith("["))) {
    if (!names) throw unusable(claim, "is not a list of names");
    return names;
  }
  // Cognito puts brackets around several values, and a plus for each space.
  const mayBeEncoded = /%[\dA-F]{2}/i.test(text) || (text.includes("+") && claim.startsWith("custom:"));
  if (/^\[.*\]$/s.test(text) || (mayBeEncoded && separator === undefined))
    throw unusable(claim, `can be read in two ways: ${FORMAT_HINT}, and else groups.separator`);
  if (separator === undefined) {
    if (!names) throw unusable(claim, "may be one name or several: set groups.separator");
    return names;
  }
  const parts = text.split(separator).filter((part) => part !== "");
  if (parts.some((part) => part !== part.trim()))
    throw unusable(
      claim,
      "has spaces beside its separator: if they belong to it, add them to groups.separator",
    );
  return parts;
}

/** Reads the groups that Cognito maps from SAML: `[a, b]` or a lone value, each URL-encoded. */
function samlNames(text: unknown, claim: string): string[] {
  const list = typeof text === "string" ? /^\[(.*)\]$/s.exec(text)?.[1] : undefined;
  const parts = list === undefined ? [text] : list === "" ? [] : list.split(/, ?/);
  return parts.map((part) => {
    try {
      if (typeof part === "string" && /^[^\s,;|"[\]]+$/.test(part))
        return decodeURIComponent(part.replaceAll("+", " "));
    } catch {
      // A name that cannot be decoded is refused below.
    }
    throw unusable(claim, 'is not in the form that groups.format "cognito-saml" reads');
  });
}
