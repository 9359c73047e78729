import { type Expression, integerOf, leaf } from "../../model/syntax/expression";

const ORDERS = [
  ["<", "<="],
  [">", ">="],
  ["lessThan", "lessThanOrEqual"],
  ["greaterThan", "greaterThanOrEqual"],
] as const;
/** Each comparison that differs from another only where both sides are equal, and that other. */
const NEIGHBOURS = new Map<string, string>(ORDERS.flatMap(([a, b]) => [[a, b] as const, [b, a] as const]));

/** A comparison with its boundary moved one step either way, or an equality turned round. */
export function shiftsOf(expression: Expression): Expression[] {
  const { op, operands } = expression;
  const withOperator = (other: string): Expression => ({ op: other, operands });
  const literal = operands.findLastIndex((operand) => integerOf(operand) !== undefined);
  const steps = operands.flatMap((operand, index) => {
    const value = index === literal ? integerOf(operand) : undefined;
    return (value === undefined ? [] : [value - 1n, value + 1n])
      .filter((next) => BigInt.asIntN(64, next) === next)
      .map((next) => ({ op, operands: operands.with(index, leaf("Value", String(next))) }));
  });

  if (op === "==" || op === "!=") return [withOperator(op === "==" ? "!=" : "=="), ...steps];
  const neighbour = NEIGHBOURS.get(op);
  if (!neighbour) return [];
  if (literal >= 0) return steps;
  const [left, right] = operands;
  if (!left || !right || op.includes("Than")) return [withOperator(neighbour)];
  // The neighbour moves the boundary one way. This moves it the other, where the validator finds Longs.
  const moved = { op: op === "<=" || op === ">" ? "+" : "-", operands: [right, leaf("Value", "1")] };
  return [withOperator(neighbour), { op, operands: [left, moved] }];
}
