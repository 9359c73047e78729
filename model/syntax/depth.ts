import { LIMITS } from "../limits";
import type { Violation } from "../service-rules";
import type { Token } from "./lexer";

/** Each operator's rank, loosest first. A chain of one rank stacks up; a looser operator ends the chain. */
const RANKS = new Map<string, number>(
  [["if"], ["||"], ["&&"], ["+", "-"], ["*"], [".", "["]].flatMap((operators, rank) =>
    operators.map((operator) => [operator, rank] as const),
  ),
);

/** Tracks the expression inside one pair of brackets: for each rank, its operator count and its tallest operand. */
class BracketLevel {
  private readonly operators = [0, 0, 0, 0, 0, 0];
  private readonly tallest = [0, 0, 0, 0, 0, 0];

  /** Ends the chains that bind tighter than `rank`, and gives the height of the chain of that rank. */
  height(rank = 0): number {
    let operand = 0;
    for (let index = this.operators.length - 1; index >= rank; index--) {
      const tallest = Math.max(this.tallest[index] ?? 0, operand);
      operand = tallest + (this.operators[index] ?? 0);
      this.tallest[index] = index === rank ? tallest : 0;
      if (index > rank) this.operators[index] = 0;
    }
    return operand;
  }

  addOperator(rank: number): number {
    this.operators[rank] = (this.operators[rank] ?? 0) + 1;
    return this.height(rank);
  }

  addOperand(height: number): void {
    this.tallest[5] = Math.max(this.tallest[5] ?? 0, height);
  }

  /** Starts the next item after a comma. Items are siblings, so their heights do not add up. */
  nextItem(): void {
    this.tallest[0] = this.height();
    this.operators[0] = 0;
  }
}

/** Finds the first token at which a statement gets deep enough to overflow Cedar's stack. */
export function findExcessDepth(tokens: readonly Token[]): (Violation & { token: Token }) | undefined {
  const levels = [new BracketLevel()];
  for (const token of tokens) {
    if (token.kind === "string") continue;
    const level = levels.at(-1) ?? new BracketLevel();
    // Conditions are joined as if by `&&`.
    const rank = RANKS.get(token.text === "when" || token.text === "unless" ? "&&" : token.text);
    let height = rank === undefined ? 0 : level.addOperator(rank);
    if (token.text === ",") level.nextItem();
    if ("([{".includes(token.text)) levels.push(new BracketLevel());
    if (")]}".includes(token.text) && levels.length > 1) {
      levels.pop();
      height = level.height();
      levels.at(-1)?.addOperand(height);
    }
    if (levels.length - 1 > LIMITS.nesting) {
      const message = `brackets are nested deeper than the limit of ${LIMITS.nesting}`;
      return { token, message, hint: "flatten the expression, or split the policy" };
    }
    if (height > LIMITS.operatorChain) {
      const message = `operators are chained past the limit of ${LIMITS.operatorChain}`;
      return { token, message, hint: "use a set, as in [a, b, c].contains(x), or split the policy" };
    }
  }
  return undefined;
}
