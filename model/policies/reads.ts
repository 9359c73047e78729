import { ancestorTypes, type Schema, type ValueType } from "../schema/schema";
import type { Variable } from "../syntax/expression";
import { accessText } from "../syntax/print";
import { type EntityUid, formatUid } from "../uid";

/** The steps from a request variable or a named entity to a value. A tag step with no key stands for any tag. */
export interface AccessPath {
  readonly root: Variable | EntityUid;
  readonly steps: readonly (string | { readonly tag?: string })[];
}

/** A value in the data. A set's members share its path. The type is known only when the request's type is. */
export interface DataValue {
  readonly path: AccessPath;
  readonly type?: ValueType;
}

/**
 * How a true test affects its policy. A `positive` test helps it to apply, and a `negative` one, as under `unless`,
 * stops it. A test that is compared or branched on does `both`. One that the types already settle does `none`.
 */
export type Polarity = "positive" | "negative" | "both" | "none";

type ReadTarget =
  /** `isTest` marks `has` and `hasTag`, which are false where reading would be an error. */
  | { readonly kind: "attribute"; readonly owner: DataValue; readonly name: string; readonly isTest: boolean }
  | { readonly kind: "tag"; readonly owner: DataValue; readonly key?: string; readonly isTest: boolean }
  /** `groups` is absent for a template's slot, which may hold any entity. */
  | { readonly kind: "ancestors"; readonly owner: DataValue; readonly groups?: readonly DataValue[] }
  /** The whole value counts, as in a comparison: every field of a record, every member of a set, an entity's id. */
  | { readonly kind: "value"; readonly owner: DataValue }
  /** Two values are tested for being the same. With `in`, an ancestor of `owner` may stand for it. */
  | {
      readonly kind: "comparison";
      readonly owner: DataValue;
      readonly other: DataValue;
      readonly isIn: boolean;
    }
  | { readonly kind: "type"; readonly name: string };

export type Read = ReadTarget & { readonly polarity: Polarity };

export function looksInside(read: Read): read is Read & { kind: "attribute" | "tag" | "ancestors" } {
  return read.kind === "attribute" || read.kind === "tag" || read.kind === "ancestors";
}

/** Returns the entity if the datum is an entity literal, such as `Group::"admins"`. */
export function literalOf({ path: { root, steps } }: DataValue): EntityUid | undefined {
  return typeof root === "object" && steps.length === 0 ? root : undefined;
}

export const entityTypeOf = ({ type }: DataValue): string | undefined =>
  type?.kind === "Entity" ? type.name : undefined;

/** Lists the types of ancestor that could make an `in` true. */
export function ancestorTypesRead({ owner, groups }: Read & { kind: "ancestors" }, schema: Schema): string[] {
  return [...ancestorTypes(schema, entityTypeOf(owner) ?? "")]
    .filter((type) => !groups || groups.some((group) => entityTypeOf(group) === type))
    .sort();
}

export function describePath({ root, steps }: AccessPath): string {
  const accesses = steps.map((step) =>
    typeof step === "string"
      ? accessText(step)
      : `.getTag(${step.tag === undefined ? "…" : JSON.stringify(step.tag)})`,
  );
  return [typeof root === "string" ? root : formatUid(root), ...accesses].join("");
}
