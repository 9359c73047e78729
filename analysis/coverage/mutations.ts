/** The small mistakes that a policy could hold, for the tables to catch. */

import { lineageFinder } from "../../model/decide/scope";
import { EntityGraph } from "../../model/entities/graph";
import { type Action, ancestorTypes, type Schema } from "../../model/schema/schema";
import { chainOf, type Expression, entityLiteral, integerOf, leaf } from "../../model/syntax/expression";
import { type Outline, PARTS, type Part } from "../../model/syntax/policy-tree";
import { print } from "../../model/syntax/print";
import { formatUid } from "../../model/uid";

export interface Mutation {
  readonly kind: "drop" | "condition" | "comparison" | "scope";
  readonly change: string;
  /** The policy after the change. Absent when it is gone. */
  readonly outline?: Outline;
}

type Rewrite = Omit<Mutation, "outline"> & { readonly result: Expression };

/** Each entry lists ways to make one change, of which the first that Cedar's validator takes is used. */
export function mutationsOf(outline: Outline, schema: Schema): Mutation[][] {
  const widened = PARTS.flatMap((part) =>
    wideningsOf(part, outline, schema).map((ways) =>
      ways.map(
        ({ change, result }): Mutation => ({
          kind: "scope",
          change,
          outline: { ...outline, scope: { ...outline.scope, [part]: result } },
        }),
      ),
    ),
  );
  return [...conditionMutations(outline).map((mutation) => [mutation]), ...widened];
}

function conditionMutations(outline: Outline): Mutation[] {
  const { clauses } = outline;
  return clauses.flatMap(({ kind, body }, index) => {
    const inner = rewritesOf(body).map(({ result, ...rest }) => ({
      ...rest,
      outline: { ...outline, clauses: clauses.with(index, { kind, body: result }) },
    }));
    // Such a chain is a list of conditions, and each has been dropped on its own.
    if (body.op === (kind === "when" ? "&&" : "||")) return inner;
    const dropped: Mutation = {
      kind: "condition",
      change: `drop the condition ${kind === "unless" ? "unless " : ""}${print(body)}`,
      outline: { ...outline, clauses: clauses.toSpliced(index, 1) },
    };
    return [dropped, ...inner];
  });
}

/** The expression with one thing changed, at any depth. */
function rewritesOf(expression: Expression): Rewrite[] {
  const { op } = expression;
  const isChain = op === "&&" || op === "||";
  const operands = isChain ? chainOf(op, expression) : expression.operands;
  const rebuild = (list: readonly Expression[]): Expression =>
    isChain
      ? list.reduce((left, right) => ({ op, operands: [left, right] }))
      : { ...expression, operands: list };

  const shifted = shiftsOf(expression).map(
    (result): Rewrite => ({
      kind: "comparison",
      change: `shift ${print(expression)} to ${print(result)}`,
      result,
    }),
  );
  const within = operands.flatMap((operand, index): Rewrite[] => {
    const inner = rewritesOf(operand).map((each) => ({
      ...each,
      result: rebuild(operands.with(index, each.result)),
    }));
    if (!isChain) return inner;
    const change = `drop the condition ${print(operand)}`;
    return [{ kind: "condition", change, result: rebuild(operands.toSpliced(index, 1)) }, ...inner];
  });
  return [...shifted, ...within];
}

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

interface Widening {
  readonly change: string;
  /** Absent when the part takes anything. */
  readonly result?: Expression;
}

/** Each entry lists ways to make one widening, widest first: a condition may not suit every type. */
export function wideningsOf(part: Part, { scope }: Outline, schema: Schema): Widening[][] {
  const constraint = scope[part];
  if (!constraint) return [];
  const from = `widen ${print(constraint)} to`;
  const to = (result: Expression): Widening => ({ change: `${from} ${print(result)}`, result });
  const anything = { change: `${from} any ${part}` };
  const [variable, target] = [leaf("Var", part), constraint.operands[1]];
  const ofType = (text?: string): Widening => to({ op: "is", operands: [variable], text });
  const actions = actionsIn(scope.action, schema);

  if (part === "action") {
    const shapes = new Set(actions.map(shapeOf));
    const alike = [...schema.actions.values()].filter((action) => shapes.has(shapeOf(action)));
    const result = {
      op: "in",
      operands: [variable, { op: "Set", operands: alike.map(({ uid }) => entityLiteral(uid)) }],
    };
    const change = `${from} any action that takes the same types and context`;
    return [alike.length > actions.length ? [anything, { change, result }] : [anything]];
  }
  if (!target) return [[anything]];
  const members = to({ op: "in", operands: [variable, target] });
  if (constraint.op === "is") return [[ofType(constraint.text)], [members]];

  const types = [...new Set(actions.flatMap((action) => action[`${part}Types`]))];
  const parents = new Set(types.flatMap((type) => [...ancestorTypes(schema, type)]));
  const hasMembers = (target.entity ? [target.entity.type] : types).some((type) => parents.has(type));
  const widest = [anything, ...types.map(ofType)];
  return constraint.op === "==" && hasMembers ? [widest, [members]] : [widest];
}

const NO_ENTITIES = new EntityGraph();

function actionsIn(constraint: Expression | undefined, schema: Schema): Action[] {
  const target = constraint?.operands[1];
  const named = target && (target.op === "Set" ? target.operands : [target]).map((each) => print(each));
  const find = lineageFinder(NO_ENTITIES, schema);
  return [...schema.actions.values()].filter(
    ({ uid, principalTypes }) =>
      principalTypes.length > 0 &&
      (!named || named.some((key) => key === formatUid(uid) || find(uid).ancestors.has(key))),
  );
}

function shapeOf({ principalTypes, resourceTypes, context }: Action): string {
  return JSON.stringify([principalTypes, resourceTypes, context], (_, value) =>
    value instanceof Map ? [...value] : value,
  );
}
