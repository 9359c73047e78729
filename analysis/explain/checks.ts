/** Takes a policy's scope and conditions one by one, and says how each came out and on what values. */
import type { FindLineage } from "../../model/decide/lineage";
import { chainOf, type Expression } from "../../model/syntax/expression";
import { type Outline, PARTS } from "../../model/syntax/policy-tree";
import { print } from "../../model/syntax/print";
import type { Probe } from "./probe";

export interface Operand {
  readonly expression: string;
  /** In Cedar text. */
  readonly value: string;
  /** For the left of `in`: all that it is in. */
  readonly ancestors?: readonly string[];
}

export interface Check {
  readonly condition: string;
  /** `skipped`: it has no value, but Cedar stops before it, as after a `has` that is false. */
  readonly result: "true" | "false" | "error" | "skipped";
  readonly error?: string;
  readonly operands: readonly Operand[];
  /** What `&&`, `||`, `!` or `if` made it of. */
  readonly parts: readonly Check[];
}

/** One of the things that must all hold for a policy to apply. */
export interface Requirement extends Check {
  readonly kind: "scope" | "when" | "unless";
  readonly held: boolean;
}

export class Checker {
  constructor(
    private readonly probe: Probe,
    private readonly find: FindLineage,
  ) {}

  requirements({ scope, clauses }: Outline): Requirement[] {
    const all = [
      ...PARTS.flatMap((part) => scope[part] ?? []).map((body) => ({ kind: "scope" as const, body })),
      ...clauses.flatMap(({ kind, body }) =>
        chainOf(kind === "when" ? "&&" : "||", body).map((each) => ({ kind, body: each })),
      ),
    ];
    let isReached = true;
    return all.map(({ kind, body }) => {
      const check = this.check(body, isReached);
      const held = check.result === String(kind !== "unless");
      isReached &&= held;
      return { kind, held, ...check };
    });
  }

  private check(expression: Expression, isReached: boolean): Check {
    const condition = print(expression);
    const truth = this.probe.truthOf(expression);
    if (typeof truth !== "boolean") {
      const outcome = isReached
        ? ({ result: "error", error: truth.error } as const)
        : ({ result: "skipped" } as const);
      return { condition, ...outcome, operands: [], parts: [] };
    }
    const parts = this.partsOf(expression);
    const operands = parts.length > 0 ? [] : this.operandsOf(expression, truth);
    return { condition, result: truth ? "true" : "false", operands, parts };
  }

  /** The whole has a value, so Cedar never reached a part that has none. */
  private partsOf(expression: Expression): Check[] {
    const { op, operands } = expression;
    const checks = (parts: readonly Expression[]): Check[] => parts.map((part) => this.check(part, false));
    if (op === "&&" || op === "||") return checks(chainOf(op, expression));
    if (op === "!") return checks(operands);
    if (op !== "if-then-else") return [];
    const test = checks(operands.slice(0, 1));
    return [...test, ...checks(test[0]?.result === "true" ? operands.slice(1, 2) : operands.slice(2))];
  }

  private operandsOf({ op, operands }: Expression, truth: boolean): Operand[] {
    if (op === "." || op === "getTag") return [];
    const [left, right] = operands;
    const asksMembership = right !== undefined && (op === "in" || op === "is");
    // The reader knows who the principal is, so a bare variable is worth showing only as what went wrong.
    const looked = operands.filter((operand) => operand.op !== "Var" && !isConstant(operand));
    const needsSubject =
      !truth && left?.op === "Var" && op !== "has" && (asksMembership || looked.length === 0);
    return (needsSubject ? [left, ...looked] : looked).flatMap((operand) => {
      const value = this.probe.valueOf(operand);
      const member = asksMembership && operand === left ? value?.entity : undefined;
      const ancestors = member && [...this.find(member).ancestors.keys()];
      return value ? [{ expression: print(operand), value: print(value), ancestors }] : [];
    });
  }
}

function isConstant({ op, operands }: Expression): boolean {
  return !["Var", ".", "getTag"].includes(op) && operands.every(isConstant);
}
