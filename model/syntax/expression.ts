/** The one syntax tree of Cedar's expressions. Every node has `operands`, so one walker serves them all. */

import type { Expr } from "../cedar";
import { isOneOf } from "../collections";
import { type DataMap, isMap } from "../data";
import type { EntityUid } from "../uid";

const VARIABLES = ["principal", "action", "resource", "context"] as const;
const UNARY_OPERATORS = ["!", "neg", "isEmpty"] as const;
const BINARY_OPERATORS = [
  ...(["&&", "||", "==", "!=", "<", "<=", ">", ">=", "+", "-", "*", "in"] as const),
  ...(["contains", "containsAll", "containsAny", "hasTag", "getTag"] as const),
] as const;
/** `unknown` belongs to Cedar's partial evaluator, which `explain` uses to learn a value. */
export const FUNCTIONS = ["ip", "decimal", "datetime", "duration", "unknown"] as const;
const METHODS = [
  ...(["lessThan", "lessThanOrEqual", "greaterThan", "greaterThanOrEqual"] as const),
  ...(["isIpv4", "isIpv6", "isLoopback", "isMulticast", "isInRange"] as const),
  ...(["offset", "durationSince", "toDate", "toTime"] as const),
  ...(["toMilliseconds", "toSeconds", "toMinutes", "toHours", "toDays"] as const),
] as const;

export type Variable = (typeof VARIABLES)[number];
export type FunctionName = (typeof FUNCTIONS)[number];
export type MethodName = (typeof METHODS)[number];
type UnaryOperator = (typeof UNARY_OPERATORS)[number];
type BinaryOperator = (typeof BINARY_OPERATORS)[number];

export type Expression =
  | { readonly op: "Value"; readonly operands: readonly []; readonly value: boolean | bigint | string }
  | { readonly op: "Entity"; readonly operands: readonly []; readonly entity: EntityUid }
  | { readonly op: "Var"; readonly operands: readonly []; readonly name: Variable }
  | { readonly op: "Slot"; readonly operands: readonly []; readonly name: "principal" | "resource" }
  | { readonly op: "."; readonly operands: readonly [Expression]; readonly attribute: string }
  /** `has a.b` has the path `["a", "b"]`. */
  | { readonly op: "has"; readonly operands: readonly [Expression]; readonly path: readonly string[] }
  /** The pattern is the texts between its wildcards. */
  | { readonly op: "like"; readonly operands: readonly [Expression]; readonly pattern: readonly string[] }
  /** The second operand is the group of `is Type in group`. */
  | {
      readonly op: "is";
      readonly operands: readonly [Expression] | readonly [Expression, Expression];
      readonly type: string;
    }
  | { readonly op: UnaryOperator; readonly operands: readonly [Expression] }
  | { readonly op: BinaryOperator; readonly operands: readonly [Expression, Expression] }
  | { readonly op: "if-then-else"; readonly operands: readonly [Expression, Expression, Expression] }
  | { readonly op: "Set"; readonly operands: readonly Expression[] }
  | { readonly op: "Record"; readonly operands: readonly Expression[]; readonly keys: readonly string[] }
  /** A function or a method of an extension type, such as `ip` or `isInRange`. */
  | {
      readonly op: "Call";
      readonly operands: readonly Expression[];
      readonly name: FunctionName | MethodName;
    };

export const literal = (value: boolean | bigint | string): Expression => ({
  op: "Value",
  operands: [],
  value,
});
export const entityLiteral = (entity: EntityUid): Expression => ({ op: "Entity", operands: [], entity });
export const variable = (name: Variable): Expression => ({ op: "Var", operands: [], name });

export function integerOf(expression: Expression): bigint | undefined {
  return expression.op === "Value" && typeof expression.value === "bigint" ? expression.value : undefined;
}

export function entityOf(expression: Expression | undefined): EntityUid | undefined {
  return expression?.op === "Entity" ? expression.entity : undefined;
}

/** Copies a node with new operands. There must be as many as before. */
export function withOperands(expression: Expression, operands: readonly Expression[]): Expression {
  return { ...expression, operands } as Expression;
}

/** Lists every node of some trees, each before its operands. */
export function nodesOf(roots: readonly Expression[], found: Expression[] = []): Expression[] {
  for (const root of roots) {
    found.push(root);
    nodesOf(root.operands, found);
  }
  return found;
}

export function variablesOf(expression: Expression): Set<Variable> {
  return new Set(nodesOf([expression]).flatMap((node) => (node.op === "Var" ? node.name : [])));
}

/** Flattens a run of one operator, such as `a && b && c`, into its operands. */
export function chainOf(op: "&&" | "||", expression: Expression): Expression[] {
  return expression.op === op ? expression.operands.flatMap((each) => chainOf(op, each)) : [expression];
}

/** Ends a switch over operators, so that a new operator fails the build until the switch handles it. */
export function unhandled(node: never): never {
  throw new UnknownSyntax(`the operator ${(node as Expression).op}`);
}

/** Thrown for syntax from a later Cedar that this release would misread, which could make any verdict false. */
export class UnknownSyntax extends Error {
  constructor(what: string) {
    super(`this policy uses ${what}, which this release does not know`);
  }
}

/** The type of the entities that stand in for numbers which JSON would round. Their id is the number. */
export const EXACT_LONG = "__ExactLong";

type Pattern = readonly ("Wildcard" | { Literal: string })[];

/** Reads Cedar's JSON for an expression. Throws `UnknownSyntax` for any operator or field that it does not know. */
export function fromJson(json: Expr): Expression {
  const [[op, body] = ["", undefined], second] = Object.entries<unknown>(json);
  if (second) throw new UnknownSyntax(`${second[0]} beside ${op}`);
  if (op === "Value") return fromLiteral(body);
  if (op === "Var" && isOneOf(VARIABLES, body)) return variable(body);
  if (op === "Record" && isMap(body))
    return {
      op,
      operands: Object.values(body as Record<string, Expr>).map(fromJson),
      keys: Object.keys(body),
    };
  if (Array.isArray(body)) {
    if (op === "Set") return { op, operands: body.map(fromJson) };
    if (isOneOf(FUNCTIONS, op) || isOneOf(METHODS, op))
      return { op: "Call", operands: body.map(fromJson), name: op };
  }
  const node = isMap(body) ? fromOperator(op, body) : undefined;
  if (!node) throw new UnknownSyntax(op === "Var" ? `the variable ${body}` : `the operator ${op}`);
  return node;
}

function fromOperator(op: string, fields: DataMap): Expression | undefined {
  const unread = new Set(Object.keys(fields));
  const take = (name: string): unknown => {
    if (!unread.delete(name)) throw new UnknownSyntax(`${op} without its ${name}`);
    return fields[name];
  };
  const node = readOperator(op, take, unread.has("in"));
  const [unknownField] = unread;
  if (node && unknownField !== undefined) throw new UnknownSyntax(`${op} with ${unknownField}`);
  return node;
}

function readOperator(op: string, take: (field: string) => unknown, hasIn: boolean): Expression | undefined {
  const operand = (field: string): Expression => fromJson(take(field) as Expr);
  if (isOneOf(BINARY_OPERATORS, op)) return { op, operands: [operand("left"), operand("right")] };
  if (isOneOf(UNARY_OPERATORS, op)) {
    const argument = operand("arg");
    const negated = op === "neg" ? integerOf(argument) : undefined;
    return negated !== undefined && negated >= 0n ? literal(-negated) : { op, operands: [argument] };
  }
  if (op === "if-then-else") return { op, operands: [operand("if"), operand("then"), operand("else")] };
  if (op === ".") return { op, operands: [operand("left")], attribute: take("attr") as string };
  if (op === "has") return { op, operands: [operand("left")], path: [take("attr") as string].flat() };
  if (op === "like")
    return { op, operands: [operand("left")], pattern: piecesOf(take("pattern") as Pattern) };
  if (op !== "is") return undefined;
  const type = take("entity_type") as string;
  return { op, operands: hasIn ? [operand("left"), operand("in")] : [operand("left")], type };
}

/** Cedar's parser writes sets, records and extension values as expressions, and never as literals. */
function fromLiteral(value: unknown): Expression {
  if (typeof value === "number") return literal(BigInt(value));
  if (typeof value === "string" || typeof value === "boolean") return literal(value);
  const uid = isMap(value) ? (value.__entity as EntityUid | undefined) : undefined;
  if (!uid) throw new UnknownSyntax(`the literal ${JSON.stringify(value)}`);
  return uid.type === EXACT_LONG ? literal(BigInt(uid.id)) : entityLiteral(uid);
}

function piecesOf(pattern: Pattern): string[] {
  const pieces = [""];
  for (const part of pattern) {
    if (part === "Wildcard") pieces.push("");
    else if (typeof part.Literal === "string") pieces.push(pieces.pop() + part.Literal);
    else throw new UnknownSyntax(`${JSON.stringify(part)} in a pattern`);
  }
  return pieces;
}
