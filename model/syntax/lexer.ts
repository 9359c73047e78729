/** Cuts Cedar text into tokens, to find boundaries and bound depth. What the text means is for Cedar to say. */

import { LIMITS } from "../limits";
import type { Violation } from "../service-rules";

export interface Token {
  readonly kind: "comment" | "string" | "word" | "symbol";
  readonly text: string;
  readonly start: number;
}

const TOKEN = /(\/\/[^\n]*)|(")|([?\w]+)|(\|\||&&|[=!<>]=|::|\P{White_Space})/gu;

export function* tokenize(text: string): Generator<Token> {
  const pattern = new RegExp(TOKEN);
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    const start = match.index;
    if (match[2]) {
      pattern.lastIndex = endOfString(text, start);
      yield { kind: "string", text: text.slice(start, pattern.lastIndex), start };
    } else {
      yield { kind: match[1] ? "comment" : match[3] ? "word" : "symbol", text: match[0], start };
    }
  }
}

/** Returns the tokens without the comments. */
export function codeOf(text: string): Token[] {
  return [...tokenize(text)].filter(({ kind }) => kind !== "comment");
}

function endOfString(text: string, start: number): number {
  for (let index = start + 1; index < text.length; index++) {
    if (text[index] === "\\") index++;
    else if (text[index] === '"') return index + 1;
  }
  return text.length;
}

/** Rewrites each token, and keeps the space between them. */
export function rewriteTokens(text: string, rewrite: (token: Token) => string): string {
  let [result, end] = ["", 0];
  for (const token of tokenize(text)) {
    result += text.slice(end, token.start) + rewrite(token);
    end = token.start + token.text.length;
  }
  return result + text.slice(end);
}

export function withUnknownAccents(comment: string): string {
  return comment.replace(/\P{ASCII}+/gu, "?");
}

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
