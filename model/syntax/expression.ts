/** The one syntax tree of Cedar's expressions. Every node has `operands`, so one walker serves them all. */
import type { Expr } from "../cedar";
import type { EntityUid } from "../uid";

export type Variable = "principal" | "action" | "resource" | "context";

type UnaryOperator = "!" | "neg" | "isEmpty";
type BinaryOperator =
  | ("&&" | "||" | "==" | "!=" | "<" | "<=" | ">" | ">=" | "+" | "-" | "*" | "in")
  | ("contains" | "containsAll" | "containsAny" | "hasTag" | "getTag");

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
  | { readonly op: "Call"; readonly operands: readonly Expression[]; readonly name: string };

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

/** The same node over other operands, which must be as many. */
export function withOperands(expression: Expression, operands: readonly Expression[]): Expression {
  return { ...expression, operands } as Expression;
}

/** Every node of some trees, each before its operands. */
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

/** The operands of a whole run of one operator, such as `a && b && c`. */
export function chainOf(op: "&&" | "||", expression: Expression): Expression[] {
  return expression.op === op ? expression.operands.flatMap((each) => chainOf(op, each)) : [expression];
}

/** Whether a node reads the attributes, tags or ancestors of its first operand. */
export function looksInside({ op, operands }: Expression): boolean {
  return op === "is" ? operands.length > 1 : [".", "has", "in", "getTag", "hasTag"].includes(op);
}

/** The type of the entities that stand in for numbers which JSON would round. Their id is the number. */
export const EXACT_LONG = "__ExactLong";

const OPERAND_FIELDS = ["arg", "left", "right", "in", "if", "then", "else"] as const;

/** Cedar's parser writes sets, records and extension values as expressions, and so never as one of these. */
type LiteralJson = boolean | number | string | { __entity: EntityUid };

interface OperatorJson extends Partial<Record<(typeof OPERAND_FIELDS)[number], Expr>> {
  readonly attr?: string | string[];
  readonly entity_type?: string;
  readonly pattern?: readonly ("Wildcard" | { Literal: string })[];
}

export function fromJson(json: Expr): Expression {
  const [op = "", body] = Object.entries<unknown>(json)[0] ?? [];
  if (op === "Value") return fromLiteral(body as LiteralJson);
  if (op === "Var") return variable(body as Variable);
  if (op === "Record") {
    const record = body as Record<string, Expr>;
    return { op, operands: Object.values(record).map(fromJson), keys: Object.keys(record) };
  }
  if (!Array.isArray(body)) return fromOperator(op, body as OperatorJson);
  const operands = body.map(fromJson);
  return op === "Set" ? { op, operands } : { op: "Call", operands, name: op };
}

function fromOperator(op: string, fields: OperatorJson): Expression {
  const operands = OPERAND_FIELDS.flatMap((field) => (fields[field] ? [fromJson(fields[field])] : []));
  const negated = op === "neg" && operands[0] ? integerOf(operands[0]) : undefined;
  if (negated !== undefined && negated >= 0n) return literal(-negated);
  const details: Record<string, object> = {
    ".": { attribute: fields.attr },
    has: { path: [fields.attr].flat() },
    is: { type: fields.entity_type },
    like: { pattern: fields.pattern && piecesOf(fields.pattern) },
  };
  return { op, operands, ...details[op] } as unknown as Expression;
}

function fromLiteral(value: LiteralJson): Expression {
  if (typeof value !== "object") return literal(typeof value === "number" ? BigInt(value) : value);
  const { __entity: uid } = value;
  return uid.type === EXACT_LONG ? literal(BigInt(uid.id)) : entityLiteral(uid);
}

function piecesOf(pattern: NonNullable<OperatorJson["pattern"]>): string[] {
  const pieces = [""];
  for (const part of pattern) pieces.push(part === "Wildcard" ? "" : pieces.pop() + part.Literal);
  return pieces;
}
