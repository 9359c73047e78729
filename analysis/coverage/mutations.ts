/** The small mistakes that a policy could hold, for the tables to catch. */

import { actionsInScope } from "../../model/decide/scope";
import type { Statement } from "../../model/policies/policy-set";
import { type Action, ancestorTypes, type Schema } from "../../model/schema/schema";
import {
  chainOf,
  type Expression,
  entityLiteral,
  integerOf,
  literal,
  variable,
  withOperands,
} from "../../model/syntax/expression";
import { PARTS, type Part, type PolicyTree, treeOf } from "../../model/syntax/policy-tree";
import { print } from "../../model/syntax/print";

export interface Mutation {
  readonly kind: "drop" | "condition" | "comparison" | "scope";
  readonly change: string;
  /** The policy after the change. Absent when it is gone. */
  readonly tree?: PolicyTree;
}

type Rewrite = Omit<Mutation, "tree"> & { readonly result: Expression };

/** Each entry lists ways to make one change, of which the first that Cedar's validator takes is used. */
export function mutationsOf(statement: Statement, schema: Schema): Mutation[][] {
  const [tree, actions] = [treeOf(statement), actionsInScope(statement.json, schema)];
  const widened = PARTS.flatMap((part) =>
    wideningsOf(part, tree, actions, schema).map((ways) =>
      ways.map(
        ({ change, result }): Mutation => ({
          kind: "scope",
          change,
          tree: { ...tree, scope: { ...tree.scope, [part]: result } },
        }),
      ),
    ),
  );
  return [...conditionMutations(tree).map((mutation) => [mutation]), ...widened];
}

function conditionMutations(tree: PolicyTree): Mutation[] {
  const { clauses } = tree;
  return clauses.flatMap(({ kind, body }, index) => {
    const inner = rewritesOf(body).map(({ result, ...rest }) => ({
      ...rest,
      tree: { ...tree, clauses: clauses.with(index, { kind, body: result }) },
    }));
    // Such a chain is a list of conditions, and each has been dropped on its own.
    if (body.op === (kind === "when" ? "&&" : "||")) return inner;
    const dropped: Mutation = {
      kind: "condition",
      change: `drop the condition ${kind === "unless" ? "unless " : ""}${print(body)}`,
      tree: { ...tree, clauses: clauses.toSpliced(index, 1) },
    };
    return [dropped, ...inner];
  });
}

/** The expression with one thing changed, at any depth. */
function rewritesOf(expression: Expression): Rewrite[] {
  const { op } = expression;
  const isChain = op === "&&" || op === "||";
  const operands: readonly Expression[] = isChain ? chainOf(op, expression) : expression.operands;
  const rebuild = (list: readonly Expression[]): Expression =>
    isChain
      ? list.reduce((left, right) => ({ op, operands: [left, right] }))
      : withOperands(expression, list);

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
function shiftsOf(expression: Expression): Expression[] {
  const operands: readonly Expression[] = expression.operands;
  const op = expression.op === "Call" ? expression.name : expression.op;
  const withOperator = (other: string): Expression =>
    (expression.op === "Call" ? { ...expression, name: other } : { op: other, operands }) as Expression;
  const last = operands.findLastIndex((operand) => integerOf(operand) !== undefined);
  const steps = operands.flatMap((operand, index) => {
    const value = index === last ? integerOf(operand) : undefined;
    return (value === undefined ? [] : [value - 1n, value + 1n])
      .filter((next) => BigInt.asIntN(64, next) === next)
      .map((next) => withOperands(expression, operands.with(index, literal(next))));
  });
  if (op === "==" || op === "!=") return [withOperator(op === "==" ? "!=" : "=="), ...steps];
  const neighbour = NEIGHBOURS.get(op);
  if (!neighbour) return [];
  if (last >= 0) return steps;
  const [left, right] = operands;
  if (!left || !right || expression.op === "Call") return [withOperator(neighbour)];
  // The neighbour moves the boundary one way. This moves it the other, where the validator finds Longs.
  const moved: Expression = { op: op === "<=" || op === ">" ? "+" : "-", operands: [right, literal(1n)] };
  return [withOperator(neighbour), withOperands(expression, [left, moved])];
}

interface Widening {
  readonly change: string;
  /** Absent when the part takes anything. */
  readonly result?: Expression;
}

/** Each entry lists ways to make one widening, widest first: a condition may not suit every type. */
function wideningsOf(
  part: Part,
  { scope }: PolicyTree,
  actions: readonly Action[],
  schema: Schema,
): Widening[][] {
  const constraint = scope[part];
  if (!constraint) return [];
  const from = `widen ${print(constraint)} to`;
  const to = (result: Expression): Widening => ({ change: `${from} ${print(result)}`, result });
  const anything = { change: `${from} any ${part}` };
  const [subject, target] = [variable(part), constraint.operands[1]];
  const ofType = (type: string): Widening => to({ op: "is", operands: [subject], type });

  if (part === "action") {
    const own = new Set(actions.map(signatureOf));
    const alike = [...schema.actions.values()].filter((action) => own.has(signatureOf(action)));
    const result: Expression = {
      op: "in",
      operands: [subject, { op: "Set", operands: alike.map(({ uid }) => entityLiteral(uid)) }],
    };
    const change = `${from} any action that takes the same types and context`;
    return [alike.length > actions.length ? [anything, { change, result }] : [anything]];
  }
  if (!target) return [[anything]];
  const members = to({ op: "in", operands: [subject, target] });
  if (constraint.op === "is") return [[ofType(constraint.type)], [members]];

  const types = [...new Set(actions.flatMap((action) => action[`${part}Types`]))];
  const parents = new Set(types.flatMap((type) => [...ancestorTypes(schema, type)]));
  const hasMembers = (target.op === "Entity" ? [target.entity.type] : types).some((type) =>
    parents.has(type),
  );
  const widest = [anything, ...types.map(ofType)];
  return constraint.op === "==" && hasMembers ? [widest, [members]] : [widest];
}

const signatures = new WeakMap<Action, string>();

/** The same text for two actions that take the same types and context. */
function signatureOf(action: Action): string {
  const { principalTypes, resourceTypes, context } = action;
  const text =
    signatures.get(action) ??
    JSON.stringify([principalTypes, resourceTypes, context], (_, value) =>
      value instanceof Map ? [...value] : value,
    );
  signatures.set(action, text);
  return text;
}
