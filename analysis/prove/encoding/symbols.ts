/** Symbolic Cedar values, of which only the type is known, and the solver's sorts for the schema's types. */
import { type ExtensionType, meaningText, type ValueType } from "../../../model/schema/schema";
import { BITS, type Sort, type Term } from "./smt";

export type AtomKind = "Boolean" | "Long" | "String" | "Entity" | ExtensionType;

/**
 * A string or an entity's id is a number, since only `like` looks inside one. A decimal counts ten-thousandths,
 * and times count milliseconds. An ipaddr is whether it is IPv6, its bits from the left, and its prefix length.
 */
export interface Atom {
  readonly kind: AtomKind;
  /** The entity's type, if the kind is `Entity`. */
  readonly type?: string;
  readonly terms: readonly [Term, ...Term[]];
}

export interface Field {
  readonly present: Term;
  readonly value: Symbolic;
}

interface SymbolicRecord {
  readonly kind: "Record";
  readonly keys: readonly string[];
  /** Fields are built on demand, so that a large schema costs only what the policies read of it. */
  field(key: string): Field | undefined;
}

/** A set in the data. It is encoded as a number, with a predicate that says which values are its members. */
export interface StoredSet {
  readonly handle: Term;
  readonly element: ValueType;
}

/** A set that is the union of those items and stored sets whose `when` is true. */
export interface SymbolicSet {
  readonly kind: "Set";
  readonly items: readonly { readonly when: Term; readonly item: Symbolic }[];
  readonly stored: readonly (StoredSet & { readonly when: Term })[];
}

export type Symbolic = Atom | SymbolicRecord | SymbolicSet;

export const atom = (kind: AtomKind, term: Term, type?: string): Atom => ({ kind, type, terms: [term] });

export const isAtom = (value: Symbolic): value is Atom => value.kind !== "Record" && value.kind !== "Set";

export const [LEAST_LONG, MOST_LONG] = [-(2n ** 63n), 2n ** 63n - 1n];
/** From the first moment of the year 0 to the last of 9999, in the furthest time zones that Cedar reads. */
export const [FIRST_DATETIME, LAST_DATETIME] = [
  -62_167_219_200_000n - 86_340_000n,
  253_402_300_799_999n + 86_340_000n,
];

export function sortsOf(kind: AtomKind): readonly Sort[] {
  return kind === "ipaddr" ? ["Bool", BITS, BITS] : [kind === "Boolean" ? "Bool" : "Int"];
}

export function kindOf(type: Exclude<ValueType, { kind: "Record" | "Set" }>): AtomKind {
  return type.kind === "Extension" ? type.name : type.kind;
}

// The names of the unknown functions. The encoder writes by them, and an example is read back by them.

export const NAMES = {
  attributes: (entityType: string): string => `attributes ${entityType}`,
  tag: (entityType: string): string => `tag ${entityType}`,
  field: (owner: string, key: string): string => `${owner}.${JSON.stringify(key)}`,
  presence: (value: string): string => `${value}?`,
  part: (value: string, index: number): string => `${value}#${index}`,
  ancestor: (member: string, group: string): string => `ancestor ${member} ${group}`,
  member: (element: ValueType): string => `member ${typeKey(element)}`,
};

const typeKeys = new WeakMap<ValueType, string>();

export function typeKey(type: ValueType): string {
  const key = typeKeys.get(type) ?? meaningText(type);
  typeKeys.set(type, key);
  return key;
}

/** Sorts the keys, so that two records with the same attributes list them in the same order. */
export const keysOf = ({ attributes }: Extract<ValueType, { kind: "Record" }>): string[] =>
  [...attributes.keys()].sort();

/** Lists the arguments that a set's membership predicate takes for one member. */
export function leavesOf(type: ValueType, name = ""): { name: string; sort: Sort }[] {
  if (type.kind !== "Record") {
    const sorts = type.kind === "Set" ? (["Int"] as const) : sortsOf(kindOf(type));
    return sorts.map((sort, index) => ({ name: NAMES.part(name, index), sort }));
  }
  return keysOf(type).flatMap((key) => {
    const [field, attribute] = [NAMES.field(name, key), type.attributes.get(key)];
    return [
      { name: NAMES.presence(field), sort: "Bool" as const },
      ...(attribute ? leavesOf(attribute.type, field) : []),
    ];
  });
}
