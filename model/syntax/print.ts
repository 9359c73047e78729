/** Writes an expression as a person would. Cedar's own printer puts brackets around every operand. */
import { isOneOf } from "../collections";
import { cedarString, formatUid } from "../uid";
import { type Expression, FUNCTIONS, integerOf, unhandled } from "./expression";

const [LOOSEST, RELATION, UNARY, MEMBER] = [0, 3, 6, 7];
/** How tightly each operator binds. */
const RANKS: Record<Expression["op"], number> = {
  ...{ "if-then-else": LOOSEST, "||": 1, "&&": 2, "+": 4, "-": 4, "*": 5, "!": UNARY, neg: UNARY },
  ...{ "==": RELATION, "!=": RELATION, "<": RELATION, "<=": RELATION, ">": RELATION, ">=": RELATION },
  ...{ in: RELATION, has: RELATION, like: RELATION, is: RELATION },
  ...{ Value: MEMBER, Entity: MEMBER, Var: MEMBER, Slot: MEMBER, Set: MEMBER, Record: MEMBER, Call: MEMBER },
  ...{ ".": MEMBER, hasTag: MEMBER, getTag: MEMBER, isEmpty: MEMBER },
  ...{ contains: MEMBER, containsAll: MEMBER, containsAny: MEMBER },
};
const RESERVED = new Set(["true", "false", "if", "then", "else", "in", "is", "like", "has", "__cedar"]);

/** Lets the caller print a node its own way. Returning undefined keeps the usual text. */
type Respell = (node: Expression) => string | undefined;

export function print(expression: Expression, respell?: Respell): string {
  return printAt(expression, LOOSEST, respell);
}

/** Writes an attribute's name, in quotes if it needs them. */
export function nameText(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) && !RESERVED.has(name) ? name : cedarString(name);
}

/** Writes an attribute access, such as `.owner` or `["custom:team"]`. */
export function accessText(attribute: string): string {
  return nameText(attribute) === attribute ? `.${attribute}` : `[${cedarString(attribute)}]`;
}

/** Prints an expression, in brackets if it binds more loosely than the rank `least`. */
function printAt(expression: Expression, least: number, respell?: Respell): string {
  const rank = (integerOf(expression) ?? 0n) < 0n ? UNARY : RANKS[expression.op];
  const text = respell?.(expression) ?? printBare(expression, rank, respell);
  return rank < least ? `(${text})` : text;
}

function printBare(node: Expression, rank: number, respell?: Respell): string {
  const operands: readonly Expression[] = node.operands;
  const at = (index: number, least: number): string =>
    operands[index] ? printAt(operands[index], least, respell) : "";
  const from = (index: number): string =>
    operands
      .slice(index)
      .map((operand) => print(operand, respell))
      .join(", ");
  switch (node.op) {
    case "Value":
      return typeof node.value === "string" ? cedarString(node.value) : String(node.value);
    case "Entity":
      return formatUid(node.entity);
    case "Var":
      return node.name;
    case "Slot":
      return `?${node.name}`;
    case "Set":
      return `[${from(0)}]`;
    case "Record":
      return `{${node.keys.map((key, index) => `${nameText(key)}: ${at(index, LOOSEST)}`).join(", ")}}`;
    case "if-then-else":
      return `if ${at(0, LOOSEST)} then ${at(1, LOOSEST)} else ${at(2, LOOSEST)}`;
    case "!":
      return `!${at(0, MEMBER)}`;
    case "neg":
      return `-${at(0, MEMBER)}`;
    case ".":
      return at(0, MEMBER) + accessText(node.attribute);
    case "has":
      return `${at(0, rank + 1)} has ${node.path.map(nameText).join(".")}`;
    case "like": {
      const pieces = node.pattern.map((piece) => cedarString(piece).slice(1, -1).replaceAll("*", "\\*"));
      return `${at(0, rank + 1)} like "${pieces.join("*")}"`;
    }
    case "is":
      return `${at(0, rank + 1)} is ${node.type}${operands[1] ? ` in ${at(1, rank + 1)}` : ""}`;
    case "Call":
      return isOneOf(FUNCTIONS, node.name)
        ? `${node.name}(${from(0)})`
        : `${at(0, MEMBER)}.${node.name}(${from(1)})`;
    case "==":
    case "!=":
    case "<":
    case "<=":
    case ">":
    case ">=":
    case "in":
      return `${at(0, rank + 1)} ${node.op} ${at(1, rank + 1)}`;
    case "&&":
    case "||":
    case "+":
    case "-":
    case "*":
      return `${at(0, rank)} ${node.op} ${at(1, rank + 1)}`;
    case "isEmpty":
    case "contains":
    case "containsAll":
    case "containsAny":
    case "hasTag":
    case "getTag":
      return `${at(0, MEMBER)}.${node.op}(${from(1)})`;
    default:
      return unhandled(node);
  }
}
