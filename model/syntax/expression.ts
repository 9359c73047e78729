/** Cedar's syntax tree in one uniform shape, which is easy to walk, change and print. */
import type { Expr } from "../cedar";
import { cedarString, type EntityUid, formatUid } from "../uid";

export interface Expression {
  /** As Cedar's JSON names it: `Var`, `Value`, `&&`, `.`, `contains`, `ip`… */
  readonly op: string;
  readonly operands: readonly Expression[];
  /** The Cedar text of a leaf, or of the attribute, pattern or type that goes with an operator. */
  readonly text?: string;
  /** Of a record, in Cedar text. */
  readonly keys?: readonly string[];
  /** Of an entity literal. */
  readonly entity?: EntityUid;
}

/** The type of the entities that stand in for numbers which JSON would round. Their id is the number. */
export const EXACT_LONG = "__ExactLong";
const RESERVED = new Set(["true", "false", "if", "then", "else", "in", "is", "like", "has", "__cedar"]);
const OPERAND_FIELDS = ["arg", "left", "right", "in", "if", "then", "else"] as const;

/** Cedar's parser writes sets, records and extension values as expressions, and so never as one of these. */
type Literal = boolean | number | string | { __entity: EntityUid };
type Pattern = readonly ("Wildcard" | { Literal: string })[];

interface OperatorFields extends Partial<Record<(typeof OPERAND_FIELDS)[number], Expr>> {
  readonly attr?: string | string[];
  readonly entity_type?: string;
  readonly pattern?: Pattern;
}

export const leaf = (op: string, text: string): Expression => ({ op, operands: [], text });

export function entityLiteral(entity: EntityUid): Expression {
  return { ...leaf("Value", formatUid(entity)), entity };
}

export function integerOf({ op, text = "" }: Expression): bigint | undefined {
  return op === "Value" && /^-?\d+$/.test(text) ? BigInt(text) : undefined;
}

/** The operands of a whole run of one operator, such as `a && b && c`. */
export function chainOf(op: string, expression: Expression): Expression[] {
  return expression.op === op ? expression.operands.flatMap((each) => chainOf(op, each)) : [expression];
}

export function fromJson(json: Expr): Expression {
  const [op = "", body] = Object.entries<unknown>(json)[0] ?? [];
  if (op === "Value") return fromValue(body as Literal);
  if (typeof body === "string") return leaf(op, body);
  if (Array.isArray(body)) return { op, operands: body.map(fromJson) };
  if (op === "Record") {
    const record = body as Record<string, Expr>;
    return { op, operands: Object.values(record).map(fromJson), keys: Object.keys(record).map(nameText) };
  }
  return fromOperator(op, body as OperatorFields);
}

function fromOperator(op: string, fields: OperatorFields): Expression {
  const { attr, entity_type: type, pattern } = fields;
  const operands = OPERAND_FIELDS.flatMap((field) => (fields[field] ? [fromJson(fields[field])] : []));
  const negated = op === "neg" && operands[0] ? integerOf(operands[0]) : undefined;
  if (negated !== undefined && negated >= 0n) return leaf("Value", String(-negated));
  const attribute = attr === undefined ? undefined : [attr].flat().map(nameText).join(".");
  return { op, operands, text: attribute ?? type ?? (pattern && patternText(pattern)) };
}

function fromValue(value: Literal): Expression {
  if (typeof value !== "object") {
    return leaf("Value", typeof value === "string" ? cedarString(value) : String(value));
  }
  const { __entity: uid } = value;
  return uid.type === EXACT_LONG ? leaf("Value", String(BigInt(uid.id))) : entityLiteral(uid);
}

export function nameText(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) && !RESERVED.has(name) ? name : cedarString(name);
}

function patternText(pattern: Pattern): string {
  const parts = pattern.map((part) =>
    part === "Wildcard" ? "*" : cedarString(part.Literal).slice(1, -1).replaceAll("*", "\\*"),
  );
  return `"${parts.join("")}"`;
}
