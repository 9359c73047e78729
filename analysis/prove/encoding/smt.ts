/** Writes SMT-LIB with no quantifiers. Constants are folded, so that similar queries get the same text. */
import { type Solve, Undecided } from "../z3";

export type Term = string;
export const BITS = "(_ BitVec 128)";
export type Sort = "Bool" | "Int" | typeof BITS;

export const [TRUE, FALSE] = ["true", "false"];

export const int = (value: bigint | number): Term => (value < 0 ? `(- ${-value})` : String(value));
export const bits = (value: bigint | number): Term => `#x${value.toString(16).padStart(32, "0")}`;

/** Returns the value of a constant term, with 1 for true, or undefined for any other term. */
function constantOf(term: Term): bigint | undefined {
  if (term === TRUE || term === FALSE) return BigInt(term === TRUE);
  const [, sign, digits] = /^(\(- )?(\d+|#x\w+)\)?$/.exec(term) ?? [];
  return digits === undefined ? undefined : BigInt(digits.replace("#", "0")) * (sign ? -1n : 1n);
}

export function not(term: Term): Term {
  if (term === TRUE || term === FALSE) return term === TRUE ? FALSE : TRUE;
  return term.startsWith("(not ") ? term.slice(5, -1) : `(not ${term})`;
}

function junction(op: string, neutral: Term, terms: readonly Term[]): Term {
  const parts = [...new Set(terms)].filter((term) => term !== neutral);
  if (parts.includes(not(neutral))) return not(neutral);
  return parts.length > 1 ? `(${op} ${parts.join(" ")})` : (parts[0] ?? neutral);
}

export const all = (terms: readonly Term[]): Term => junction("and", TRUE, terms);
export const any = (terms: readonly Term[]): Term => junction("or", FALSE, terms);
export const and = (...terms: Term[]): Term => all(terms);
export const or = (...terms: Term[]): Term => any(terms);
export const implies = (premise: Term, conclusion: Term): Term => or(not(premise), conclusion);

export function ite(test: Term, then: Term, otherwise: Term): Term {
  if (test === TRUE || then === otherwise) return then;
  return test === FALSE ? otherwise : `(ite ${test} ${then} ${otherwise})`;
}

export function same(a: Term, b: Term): Term {
  if (a === b) return TRUE;
  const [left, right] = [constantOf(a), constantOf(b)];
  return left === undefined || right === undefined ? `(= ${a} ${b})` : String(left === right);
}

export function atMost(a: Term, b: Term): Term {
  const [left, right] = [constantOf(a), constantOf(b)];
  return left === undefined || right === undefined ? `(<= ${a} ${b})` : String(left <= right);
}

export const between = (least: bigint, term: Term, most: bigint): Term =>
  and(atMost(int(least), term), atMost(term, int(most)));

const MOST_LINES = 200_000;
const LONGEST_INLINE = 100;

/** One value of an unknown function. */
export interface Entry {
  readonly args: readonly bigint[];
  readonly value: bigint;
}

/** What a solution says of each function, by its name, wherever the query applied it. */
export interface Assignment {
  readonly entries: ReadonlyMap<string, readonly Entry[]>;
  valueFor(term: Term): bigint;
}

/** One query. Its symbols are numbered, so no text of a user's reaches the solver. */
export class Script {
  private readonly lines = new Set<string>();
  private readonly symbols = new Map<string, string>();
  private readonly definitions = new Map<Term, Term>();
  private readonly applications = new Map<Term, { readonly name: string; readonly args: readonly Term[] }>();
  private freshCount = 0;

  /** Applies the unknown function with this name, and declares it on first use. */
  apply(name: string, sort: Sort, args: readonly Term[] = [], argSorts?: readonly Sort[]): Term {
    let symbol = this.symbols.get(name);
    if (symbol === undefined) {
      symbol = `f${this.symbols.size}`;
      this.symbols.set(name, symbol);
      this.add(`(declare-fun ${symbol} (${(argSorts ?? args.map(() => "Int")).join(" ")}) ${sort})`);
    }
    const term = args.length === 0 ? symbol : `(${symbol} ${args.join(" ")})`;
    this.applications.set(term, { name, args });
    return term;
  }

  freshName(): string {
    return `fresh ${this.freshCount++}`;
  }

  /** Defines a name for a long term, so that each use does not copy it. */
  share(term: Term, sort: Sort): Term {
    if (term.length <= LONGEST_INLINE) return term;
    const name = this.definitions.get(term) ?? `t${this.definitions.size}`;
    this.definitions.set(term, name);
    this.add(`(define-fun ${name} () ${sort} ${term})`);
    return name;
  }

  assert(term: Term): void {
    if (term !== TRUE) this.add(`(assert ${term})`);
  }

  /** Returns a solution, or undefined if the assertions cannot hold together with `also`. */
  solve(solve: Solve, also: Term = TRUE): Assignment | undefined {
    if (this.lines.has(`(assert ${FALSE})`) || also === FALSE) return undefined;
    const used = [...this.applications].flatMap(([term, { args }]) => [term, ...args]);
    const terms = [...new Set(used)].filter((term) => constantOf(term) === undefined);
    const solution = solve([...this.lines, `(assert ${also})`].join("\n"), terms);
    if (!solution) return undefined;
    const values = new Map(terms.map((term, index) => [term, solution[index]]));
    const lookUp = (term: Term): bigint => values.get(term) ?? constantOf(term) ?? 0n;
    const entries = new Map<string, Entry[]>();
    for (const [term, { name, args }] of this.applications) {
      const entry = { args: args.map(lookUp), value: lookUp(term) };
      if (!entries.get(name)?.push(entry)) entries.set(name, [entry]);
    }
    return { entries, valueFor: lookUp };
  }

  private add(line: string): void {
    if (this.lines.add(line).size > MOST_LINES)
      throw new Undecided("the question is too large for the solver");
  }
}
