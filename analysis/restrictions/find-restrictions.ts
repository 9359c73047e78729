/**
 * Cedar reads data that it was not given as absent: `has`, `hasTag` and `in` are false, with no error. A
 * restriction is such a test where being false can widen access: in a forbid, or under an odd number of `!`
 * and `unless` in a permit. Reading a missing attribute is an error instead, which the authorizer denies.
 */
import { distinct } from "../../model/collections";
import type { RequestType } from "../../model/decide/scope";
import { readsIn } from "../../model/policies/find-reads";
import type { Statement } from "../../model/policies/policy-set";
import {
  type AccessPath,
  ancestorTypesRead,
  describePath,
  entityTypeOf,
  type Read,
} from "../../model/policies/reads";
import { ancestorTypes, memberType, type Schema } from "../../model/schema/schema";
import { accessText } from "../../model/syntax/print";
import { baseName } from "../../model/uid";

export interface Restriction {
  /** The entity that is looked into, or the context. */
  readonly owner: AccessPath;
  /** The owner's entity type, which is absent if the owner is the context. */
  readonly ownerType?: string;
  readonly reads:
    | { readonly kind: "attribute"; readonly name: string }
    | { readonly kind: "tags" }
    | { readonly kind: "ancestors"; readonly types: readonly string[] };
}

/**
 * Returns the restrictions that a policy or a template has in requests of one type, and none if it cannot apply to
 * them.
 */
export function findRestrictions(statement: Statement, request: RequestType, schema: Schema): Restriction[] {
  return restrictionsAmong(readsIn(statement, request, schema), statement, schema);
}

export function restrictionsAmong(all: readonly Read[], statement: Statement, schema: Schema): Restriction[] {
  const restrictions = all.flatMap((read): Restriction | [] => {
    const reads = widensIfFalse(read, statement) && testedData(read, schema);
    return reads && "owner" in read
      ? { owner: read.owner.path, ownerType: entityTypeOf(read.owner), reads }
      : [];
  });
  return distinct(restrictions, describeRestriction);
}

export function widensIfFalse({ polarity }: Read, { json }: Statement): boolean {
  return polarity === "both" || polarity === (json.effect === "forbid" ? "positive" : "negative");
}

function testedData(read: Read, schema: Schema): Restriction["reads"] | undefined {
  if (read.kind === "ancestors") {
    const types = ancestorTypesRead(read, schema);
    return types.length > 0 ? { kind: "ancestors", types } : undefined;
  }
  if ((read.kind !== "attribute" && read.kind !== "tag") || !read.isTest) return undefined;
  const { path, type } = read.owner;
  if (read.kind === "tag") return memberType(schema, type, undefined) && { kind: "tags" };
  // A record arrives whole, so only an entity or the context can lack part of its data.
  const mayLackData = type?.kind === "Entity" || isVariable(path, "context");
  return mayLackData && memberType(schema, type, read.name)
    ? { kind: "attribute", name: read.name }
    : undefined;
}

/** Names what a restriction reads, as warnings and `acceptGaps` spell it: `principal.banned`, `resource in Folder`. */
export function describeRestriction({ owner, reads }: Restriction): string {
  const text = describePath(owner);
  if (reads.kind === "attribute") return text + accessText(reads.name);
  return reads.kind === "tags"
    ? `the tags of ${text}`
    : `${text} in ${reads.types.map(baseName).join(" or ")}`;
}

/** Whether a path leads to an entity that a policy names or an attribute refers to, and not to the request's own. */
export const isReachedByReference = ({ root, steps }: AccessPath): boolean =>
  typeof root === "object" || steps.length > 0;

export const isVariable = ({ root, steps }: AccessPath, name: string): boolean =>
  root === name && steps.length === 0;

export const isOrCanBeIn = (schema: Schema, type: string, targets: readonly string[]): boolean =>
  targets.some((each) => each === type || ancestorTypes(schema, type).has(each));
