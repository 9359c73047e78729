/** Converts between Cedar's JSON and the tagged values of the Verified Permissions API. */

import { mapValues } from "../collections";
import { type DataPath, describeValue, isMap, Literal, type Report } from "../data";
import type { Question } from "../decide/decider";
import { EXTENSION_TYPES } from "../schema/schema";
import { suggest } from "../text";
import type { EntityUid } from "../uid";
import { asEntityRef, asExtension, type CedarValue, CONSTRUCTORS, type Entity } from "./entity";

export interface ApiUid {
  entityType: string;
  entityId: string;
}

type ApiValue =
  | { boolean: boolean }
  | { long: number }
  | { string: string }
  | { entityIdentifier: ApiUid }
  | { set: ApiValue[] }
  | { record: Record<string, ApiValue> }
  | { ipaddr: string }
  | { decimal: string }
  | { datetime: string }
  | { duration: string };

export interface ApiEntity {
  identifier: ApiUid;
  attributes: Record<string, ApiValue>;
  parents: ApiUid[];
  tags?: Record<string, ApiValue>;
}

export function toApiUid({ type, id }: EntityUid): ApiUid {
  return { entityType: type, entityId: id };
}

export function toApiAction({ type, id }: EntityUid): { actionType: string; actionId: string } {
  return { actionType: type, actionId: id };
}

function toApiValue(value: CedarValue): ApiValue {
  if (typeof value === "boolean") return { boolean: value };
  if (typeof value === "number") return { long: value };
  if (typeof value === "string") return { string: value };
  if (Array.isArray(value)) return { set: value.map(toApiValue) };
  const uid = asEntityRef(value);
  if (uid) return { entityIdentifier: toApiUid(uid) };
  const extension = asExtension(value);
  if (extension) return { [extension.fn === "ip" ? "ipaddr" : extension.fn]: extension.arg } as ApiValue;
  return { record: mapValues(value as Record<string, CedarValue>, toApiValue) };
}

export interface ApiQuestion {
  readonly principal: ApiUid;
  readonly action: ReturnType<typeof toApiAction>;
  readonly resource: ApiUid;
  readonly context: { readonly contextMap: Record<string, ApiValue> };
}

export function toApiQuestion({ principal, action, resource, context }: Question): ApiQuestion {
  return {
    principal: toApiUid(principal),
    action: toApiAction(action),
    resource: toApiUid(resource),
    context: { contextMap: mapValues(context, toApiValue) },
  };
}

export function toApiEntity({ uid, attrs, parents, tags }: Entity): ApiEntity {
  return {
    identifier: toApiUid(uid),
    attributes: mapValues(attrs, toApiValue),
    parents: parents.map(toApiUid),
    ...(tags && { tags: mapValues(tags, toApiValue) }),
  };
}

const PRIMITIVE_TAGS = { boolean: "boolean", long: "number", string: "string" };
const TAGS = [...Object.keys(PRIMITIVE_TAGS), "entityIdentifier", "set", "record", ...EXTENSION_TYPES];

/** Takes the tags off a map of API values, leaving Cedar's JSON for `readValue` to check. */
export function untagAll(
  values: unknown,
  path: DataPath,
  report: Report,
): Record<string, unknown> | undefined {
  if (!isMap(values)) return report(path, `expected a map, found ${describeValue(values)}`);
  const plain = mapValues(values, (value, key) => untag(value, [...path, key], report));
  // Returning the rest would make the caller report a refused value again, as missing.
  return Object.values(plain).includes(undefined) ? undefined : plain;
}

function untag(value: unknown, path: DataPath, report: Report): unknown {
  const [entry, second] = isMap(value) ? Object.entries(value) : [];
  if (!entry || second) {
    const hint = 'the API\'s form wraps each value in its type, as in {"string": "x"} or {"long": 3}';
    return report(path, `expected a value with one type tag, found ${describeValue(value)}`, hint);
  }
  const [tag, inner] = entry;
  const here = [...path, tag];
  const extension = EXTENSION_TYPES.find((name) => name === tag);
  if (extension) return { __extn: { fn: CONSTRUCTORS[extension], arg: inner } };
  if (tag === "entityIdentifier") return { __entity: inner };
  if (tag === "record") return untagAll(inner, here, report);
  if (tag === "set" && Array.isArray(inner)) {
    const members: unknown[] = [];
    for (const [index, item] of inner.entries()) {
      const member = untag(item, [...here, index], report);
      // The members of a set tend to share a mistake, so only the first is reported.
      if (member === undefined) return undefined;
      members.push(member);
    }
    return members;
  }
  if (!TAGS.includes(tag)) return report(here, `unknown type tag "${tag}"`, suggest(tag, TAGS));
  if (tag === "string" && inner instanceof Literal && inner.mayBeText) return inner.text;
  const actual = typeof (inner instanceof Literal ? inner.value : inner);
  if (actual === PRIMITIVE_TAGS[tag as keyof typeof PRIMITIVE_TAGS]) {
    return inner instanceof Literal ? new Literal(inner.text, inner.value, false) : inner;
  }
  const hint = typeof inner === "string" ? "remove the quotes" : "make the tag and the value agree";
  return report(here, `expected a ${tag}, found ${describeValue(inner)}`, hint);
}
