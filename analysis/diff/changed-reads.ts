/** Compares what a policy reads under its own schema with what the other version's schema has there. */
import { type RequestType, requestTypesInScope } from "../../model/decide/scope";
import { readsIn } from "../../model/policies/find-reads";
import type { Statement } from "../../model/policies/policy-set";
import {
  type AccessPath,
  describePath,
  entityTypeOf,
  literalOf,
  type Read,
} from "../../model/policies/reads";
import {
  ancestorTypes,
  findAction,
  idsOf,
  meaningText,
  memberType,
  type Schema,
  type ValueType,
} from "../../model/schema/schema";
import { nameText } from "../../model/syntax/print";
import { quote } from "../../model/text";
import { formatUid, isActionType } from "../../model/uid";

export type Side = "base" | "head";
export type Schemas = Readonly<Record<Side, Schema>>;

export const OTHER_SIDE = { base: "head", head: "base" } as const;
export const SCHEMA_NAMES = { base: "the base's schema", head: "today's schema" } as const;

export interface ChangedRead {
  /**
   * `reshaped`: the other schema lacks it or gives it another form, so stored data has to be rewritten.
   * `undeclared`: only the other schema has it, so the policy finds nothing under its own.
   * `range`: one schema allows values that the other does not, such as another id of an enum.
   */
  readonly kind: "reshaped" | "undeclared" | "range";
  /** These words complete the sentence "it read …". */
  readonly what: string;
}

/** Returns the reason why today's entities cannot show what a policy of the base did, or undefined if they can. */
export function findLostData(policy: Statement, schemas: Schemas): string | undefined {
  for (const request of requestTypesInScope(policy.json, schemas.base)) {
    const comparison = new ReadComparison("base", request, schemas);
    for (const read of readsIn(policy, request, schemas.base)) {
      const change = read.kind === "type" ? comparison.ofType(read.name) : comparison.of(read);
      if (change?.kind === "reshaped") return `it read ${change.what}`;
    }
  }
  return undefined;
}

/**
 * Lists how the two schemas differ in what a policy reads, for requests of one type. `side` is the policy's version.
 */
export function changedReads(
  policy: Statement,
  side: Side,
  request: RequestType,
  schemas: Schemas,
): ChangedRead[] {
  const comparison = new ReadComparison(side, request, schemas);
  return readsIn(policy, request, schemas[side]).flatMap((read) => comparison.of(read) ?? []);
}

class ReadComparison {
  private readonly own: Schema;
  private readonly other: Schema;
  private readonly lacks: string;

  constructor(
    private readonly side: Side,
    private readonly request: RequestType,
    private readonly schemas: Schemas,
  ) {
    this.own = schemas[side];
    this.other = schemas[OTHER_SIDE[side]];
    this.lacks = `which ${SCHEMA_NAMES[OTHER_SIDE[side]]} does not have`;
  }

  of(read: Read): ChangedRead | undefined {
    switch (read.kind) {
      case "attribute":
        return this.ofMember(
          read.owner.path,
          read.name,
          `${describePath(read.owner.path)}.${nameText(read.name)}`,
        );
      case "tag":
        return this.ofMember(read.owner.path, undefined, `the tags of ${describePath(read.owner.path)}`);
      case "ancestors":
        return this.ofAncestors(read);
      case "value":
        return this.ofValue(read);
      case "comparison":
      case "type":
        return undefined;
    }
  }

  ofType(name: string): ChangedRead | undefined {
    const isGone = this.own.entityTypes.has(name) && !this.other.entityTypes.has(name);
    return isGone ? { kind: "reshaped", what: `the type ${name}, ${this.lacks}` } : undefined;
  }

  private ofMember(owner: AccessPath, name: string | undefined, what: string): ChangedRead | undefined {
    const [ours, theirs] = [this.own, this.other].map((schema) =>
      memberType(schema, this.typeAt(owner, schema), name),
    );
    const { action } = this.request;
    if (!ours)
      return (
        theirs && {
          kind: "undeclared",
          what: `${what}, which only ${SCHEMA_NAMES[OTHER_SIDE[this.side]]} has`,
        }
      );
    if (owner.root === "context" && !findAction(this.other, action))
      return {
        kind: "reshaped",
        what: `${what} for the action ${quote(action.id)}, and ${SCHEMA_NAMES[OTHER_SIDE[this.side]]} does not have that action`,
      };
    if (!theirs) return { kind: "reshaped", what: `${what}, ${this.lacks}` };
    if (outlineOf(ours.type) !== outlineOf(theirs.type))
      return { kind: "reshaped", what: `${what}, whose type has changed` };
    return ours.required === theirs.required ? undefined : { kind: "range", what };
  }

  private ofValue({ owner }: Read & { kind: "value" }): ChangedRead | undefined {
    const [what, uid] = [describePath(owner.path), literalOf(owner)];
    if (uid) {
      if (isActionType(uid.type)) return undefined;
      const [isOurs, isTheirs] = [this.own, this.other].map(
        (schema) => idsOf(schema, uid.type)?.includes(uid.id) ?? true,
      );
      return (
        this.ofType(uid.type) ??
        (isOurs && !isTheirs ? { kind: "reshaped", what: `${formatUid(uid)}, ${this.lacks}` } : undefined)
      );
    }
    const { base, head } = this.schemas;
    const [before, after] = [this.typeAt(owner.path, base), this.typeAt(owner.path, head)];
    if (!before || !after) return undefined;
    if (!fitsInto(before, after)) return { kind: "reshaped", what: `${what}, whose type has changed` };
    const rangeOf = (type: ValueType, schema: Schema): string =>
      meaningText([type, entityTypesIn(type).map((name) => [name, idsOf(schema, name) ?? null])]);
    return rangeOf(before, base) === rangeOf(after, head) ? undefined : { kind: "range", what };
  }

  private ofAncestors({ owner, groups }: Read & { kind: "ancestors" }): ChangedRead | undefined {
    const [member = "", wanted] = [entityTypeOf(owner), groups?.map(entityTypeOf)];
    const [before = [], after = []] = [this.schemas.base, this.schemas.head].map((schema) => {
      const leadsThere = (type: string): boolean =>
        !wanted || [type, ...ancestorTypes(schema, type)].some((each) => wanted.includes(each));
      return [member, ...ancestorTypes(schema, member)].flatMap((child) =>
        (schema.entityTypes.get(child)?.memberOfTypes ?? [])
          .filter(leadsThere)
          .map((parent) => `a ${child} can no longer be in a ${parent}`),
      );
    });
    const what = `the ancestors of ${describePath(owner.path)}`;
    const lost = before.find((edge) => !after.includes(edge));
    if (lost) return { kind: "reshaped", what: `${what}, and ${lost}` };
    return after.some((edge) => !before.includes(edge)) ? { kind: "range", what } : undefined;
  }

  private typeAt({ root, steps }: AccessPath, schema: Schema): ValueType | undefined {
    const { request } = this;
    const name =
      typeof root === "object"
        ? root.type
        : root === "principal" || root === "resource"
          ? request[root]
          : request.action.type;
    const start =
      root === "context" ? findAction(schema, request.action)?.context : ({ kind: "Entity", name } as const);
    return steps.reduce<ValueType | undefined>(
      (type, step) => memberType(schema, type, typeof step === "string" ? step : undefined)?.type,
      start,
    );
  }
}

/** Describes a type without its fields or members, which matter only if a policy goes on to read them. */
const outlineOf = (type: ValueType): string => ("name" in type ? type.name : type.kind);

/** Whether every value of the type `before` is also a value of `after`. The ids of enums are not compared. */
function fitsInto(before: ValueType, after: ValueType): boolean {
  if (before.kind === "Set" && after.kind === "Set") return fitsInto(before.element, after.element);
  if (before.kind !== "Record" || after.kind !== "Record") return outlineOf(before) === outlineOf(after);
  return (
    [...before.attributes.keys()].every((name) => after.attributes.has(name)) &&
    [...after.attributes].every(([name, { type, required }]) => {
      const old = before.attributes.get(name);
      return old ? fitsInto(old.type, type) && (old.required || !required) : !required;
    })
  );
}

function entityTypesIn(type: ValueType): string[] {
  if (type.kind === "Set") return entityTypesIn(type.element);
  if (type.kind === "Record")
    return [...type.attributes.values()].flatMap((each) => entityTypesIn(each.type));
  return type.kind === "Entity" ? [type.name] : [];
}
