/** Writes an expression as a person would. Cedar's own printer puts brackets around every operand. */
import { CONSTRUCTORS } from "../entities/entity";
import type { Expression } from "./expression";

const [LOOSEST, RELATION, UNARY, MEMBER] = [0, 3, 6, 7];
const RELATIONS = ["==", "!=", "<", "<=", ">", ">=", "in", "has", "like", "is"];
const RANKS = new Map(
  [["if-then-else"], ["||"], ["&&"], RELATIONS, ["+", "-"], ["*"], ["!", "neg"]].flatMap((operators, rank) =>
    operators.map((operator) => [operator, rank] as const),
  ),
);
const FUNCTIONS: readonly string[] = [...Object.values(CONSTRUCTORS), "unknown"];

/** In brackets if it binds more loosely than the rank `least`. */
export function print(expression: Expression, least = LOOSEST): string {
  const isNegative = expression.op === "Value" && expression.text?.startsWith("-");
  const rank = isNegative ? UNARY : (RANKS.get(expression.op) ?? MEMBER);
  const text = printBare(expression, rank);
  return rank < least ? `(${text})` : text;
}

function printBare({ op, operands, text = "", keys = [] }: Expression, rank: number): string {
  const at = (index: number, least: number): string => (operands[index] ? print(operands[index], least) : "");
  const from = (index: number): string[] => operands.slice(index).map((operand) => print(operand));
  switch (op) {
    case "Var":
    case "Value":
    case "Slot":
      return text;
    case "Set":
      return `[${from(0).join(", ")}]`;
    case "Record":
      return `{${keys.map((key, index) => `${key}: ${at(index, LOOSEST)}`).join(", ")}}`;
    case "if-then-else":
      return `if ${at(0, LOOSEST)} then ${at(1, LOOSEST)} else ${at(2, LOOSEST)}`;
    case "!":
      return `!${at(0, MEMBER)}`;
    case "neg":
      return `-${at(0, MEMBER)}`;
    case ".":
      return at(0, MEMBER) + (text.startsWith('"') ? `[${text}]` : `.${text}`);
    case "has":
    case "like":
    case "is":
      return `${at(0, rank + 1)} ${op} ${text}${operands[1] ? ` in ${at(1, rank + 1)}` : ""}`;
  }
  if (rank < UNARY) return `${at(0, rank === RELATION ? rank + 1 : rank)} ${op} ${at(1, rank + 1)}`;
  if (FUNCTIONS.includes(op)) return `${op}(${from(0).join(", ")})`;
  return `${at(0, MEMBER)}.${op}(${from(1).join(", ")})`;
}
