/**
 * A residual is the formula that is left of policies when a request is known except for one entity. That entity is
 * called the row, because a filter finds it in a row of a database.
 */
import { groupBy } from "../collections";
import type { ValueType } from "../schema/schema";
import type { Operation } from "./operators";
import { keyOf, type Value } from "./runtime-values";

export type Operand = Value | Term;

/** A value that depends on the row. The row itself has no operation, and a set or a record that is written out has no type. */
export class Term {
  /** Two terms that are written alike have the same key. */
  readonly key: string;

  constructor(
    readonly type: ValueType | undefined,
    readonly operation?: Operation,
    readonly operands: readonly Operand[] = [],
  ) {
    const inner = operands.map((each) => (each instanceof Term ? each.key : keyOf(each)));
    this.key = operation ? `${operation.op}${detailOf(operation)}(${inner})` : "row";
  }
}

function detailOf(node: Operation): string {
  const detail =
    "attribute" in node
      ? node.attribute
      : "pattern" in node
        ? node.pattern
        : "keys" in node
          ? node.keys
          : "name" in node && node.name;
  return detail === false ? "" : JSON.stringify(detail);
}

/** A test is false wherever its term has no value, so a formula is always true or false. */
export type Test = { readonly term: Term; readonly policy: string; key: string } & (
  | { readonly op: "holds" | "exists" }
  /** `among` holds if the term is one of these entities. `within` also holds if it is a member of one. */
  | { readonly op: "among" | "within"; readonly type: string; readonly ids: readonly string[] }
);

export interface Junction {
  readonly op: "and" | "or";
  readonly operands: readonly Formula[];
  /**
   * The number of tests in the junction when it is written out. Parts are shared, so this can exceed what memory holds.
   */
  readonly size: number;
  /** `formulaKey` caches its result here. */
  key?: string;
}

export type Formula =
  boolean | Test | Junction | { readonly op: "not"; readonly operand: Test | Junction; key?: string };

export function sizeOf(formula: Formula): number {
  if (typeof formula === "boolean") return 0;
  if (formula.op === "not") return sizeOf(formula.operand);
  return "size" in formula ? formula.size : 1;
}

function junction(op: Junction["op"], parts: readonly Formula[]): Formula {
  const decisive = op === "or";
  const operands = parts.filter((each) => each !== !decisive);
  if (operands.includes(decisive)) return decisive;
  if (operands.length <= 1) return operands[0] ?? !decisive;
  return { op, operands, size: operands.reduce((sum, each) => sum + sizeOf(each), 0) };
}

export const allOf = (parts: readonly Formula[]): Formula => junction("and", parts);
export const anyOf = (parts: readonly Formula[]): Formula => junction("or", parts);

export function not(formula: Formula): Formula {
  if (typeof formula === "boolean") return !formula;
  return formula.op === "not" ? formula.operand : { op: "not", operand: formula };
}

export const testOf = (op: "holds" | "exists", term: Term, policy: string): Test => ({
  op,
  term,
  policy,
  key: `${op} ${term.key}`,
});

export function entityTest(
  op: "among" | "within",
  term: Term,
  type: string,
  given: readonly string[],
  policy: string,
): Formula {
  const ids = given.length > 1 ? [...new Set(given)] : given;
  return (
    ids.length > 0 && { op, term, type, ids, policy, key: `${op} ${term.key} ${type} ${JSON.stringify(ids)}` }
  );
}

/** Returns a key that two formulas share if they are written alike. */
export function formulaKey(formula: Formula): string {
  if (typeof formula === "boolean") return String(formula);
  formula.key ??= `${formula.op}(${(formula.op === "not" ? [formula.operand] : (formula as Junction).operands).map(formulaKey)})`;
  return formula.key;
}

// The rest of this file shortens a formula, so that a database's planner can see which index serves it.

/** The tests that the enclosing formula has already settled. `known` has the result of each, by its key. */
interface Assumptions {
  readonly known: Map<string, boolean>;
  readonly outer?: Assumptions;
}

interface Literal {
  readonly test: Test;
  readonly isPositive: boolean;
}

/** In the result, `not` stands only before a test, and the lists of entities of one junction are joined. */
export function simplify(formula: Formula, outer?: Assumptions): Formula {
  if (typeof formula === "boolean") return formula;
  const [inner, isPositive] = formula.op === "not" ? [formula.operand, false] : [formula, true];
  const op = "size" in inner && (inner.op === "or") === isPositive ? "or" : "and";
  const [literals, nested] = [[] as Literal[], [] as Formula[]];
  flatten(op, formula, literals, nested);

  // Each part of a conjunction may take the others to be true, and each part of a disjunction may take them to be false.
  const [assumptions, kept] = [{ known: new Map<string, boolean>(), outer }, [] as Formula[]];
  for (const { test, isPositive: sign } of joinLists(op, literals).sort(strongestFirst)) {
    const known = lookUp(test.key, assumptions);
    if (known !== undefined && (known === sign) === (op === "or")) return op === "or";
    if (known !== undefined) continue;
    assume(test, sign === (op === "and"), assumptions.known);
    kept.push(sign ? test : not(test));
  }
  const rest = nested.map((each) => simplify(each, assumptions));
  const result = junction(op, [...kept, ...rest]);
  const hasOpenedUp = rest.some((each) => typeof each !== "boolean" && !("size" in each && each.op !== op));
  return hasOpenedUp ? simplify(result, outer) : result;
}

function flatten(op: Junction["op"], formula: Formula, literals: Literal[], nested: Formula[]): void {
  if (typeof formula === "boolean") return;
  const [inner, isPositive] = formula.op === "not" ? [formula.operand, false] : [formula, true];
  if (!("size" in inner)) literals.push({ test: inner, isPositive });
  else if ((inner.op === op) !== isPositive) nested.push(formula);
  else for (const each of inner.operands) flatten(op, isPositive ? each : not(each), literals, nested);
}

function joinLists(op: Junction["op"], literals: Literal[]): Literal[] {
  if (literals.length < 2) return literals;
  const groups = groupBy(literals, (each) =>
    "ids" in each.test && each.isPositive === (op === "or")
      ? `${each.test.op} ${each.test.term.key} ${each.test.type}`
      : each,
  );
  return [...groups.values()].map((group) => {
    const [{ test, isPositive }, second] = group;
    if (!second || !("ids" in test)) return group[0];
    const ids = group.flatMap((each) => ("ids" in each.test ? each.test.ids : []));
    return { test: entityTest(test.op, test.term, test.type, ids, test.policy) as Test, isPositive };
  });
}

/** Sorts the `exists` tests last. Any other test that holds implies that its terms exist, which makes them needless. */
function strongestFirst({ test: a }: Literal, { test: b }: Literal): number {
  return a.op === "exists" && b.op === "exists"
    ? b.key.length - a.key.length
    : Number(a.op === "exists") - Number(b.op === "exists");
}

function lookUp(key: string, assumptions: Assumptions | undefined): boolean | undefined {
  return assumptions && (assumptions.known.get(key) ?? lookUp(key, assumptions.outer));
}

function assume(test: Test, holds: boolean, known: Map<string, boolean>): void {
  const noteExisting = (operand: Operand): void => {
    if (!(operand instanceof Term)) return;
    known.set(`exists ${operand.key}`, true);
    operand.operands.forEach(noteExisting);
  };
  known.set(test.key, holds);
  if (holds) noteExisting(test.term);
}
