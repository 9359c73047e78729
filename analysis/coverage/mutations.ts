/** The small mistakes that a policy could hold. A table has to catch those that Cedar's validator would let through. */

import { actionsInScope } from "../../model/decide/scope";
import { fillSlots } from "../../model/evaluate/compiled-policy";
import type { Model } from "../../model/model";
import type { Link, Policy, Statement } from "../../model/policies/policy-set";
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
import { PARTS, type PolicyTree, type ScopePart, treeOf } from "../../model/syntax/policy-tree";
import { print } from "../../model/syntax/print";
import { Validator } from "./validator";

export interface Mutation {
  readonly kind: "drop" | "condition" | "comparison" | "scope";
  readonly change: string;
  /** The policy after the change, which is absent if the change drops it. */
  readonly tree?: PolicyTree;
}

/** A policy, template or link, with the changes that coverage tries on it. */
export interface MutatedItem {
  readonly item: Policy | Link;
  /** A template's tree still has its slots. */
  readonly tree: PolicyTree;
  /** The first change drops the whole item. */
  readonly mutants: readonly Mutation[];
}

const STATEMENTS_AT_ONCE = 50;

/** A template that is not among `linked` decides nothing however it is changed, so it is only dropped. */
export function* mutatedItemsOf(
  { schema, policies, templates, links }: Model,
  linked: ReadonlySet<string>,
): Generator<MutatedItem> {
  const drop = (what: string): Mutation => ({ kind: "drop", change: `drop the ${what}` });
  const validator = new Validator(schema);
  const statements = [...policies, ...templates];
  for (let start = 0; start < statements.length; start += STATEMENTS_AT_ONCE) {
    const some = statements.slice(start, start + STATEMENTS_AT_ONCE).map((item) => {
      const isIdle = item.slots.length > 0 && !linked.has(item.name);
      return { item, tree: treeOf(item), choices: isIdle ? [] : mutationsOf(item, schema) };
    });
    const wereValid = validator.areValid(some.map(({ tree }) => tree));
    const chosen = firstValid(
      some.flatMap(({ choices }, index) => (wereValid[index] ? choices : [])),
      validator,
    );
    for (const [index, { item, tree, choices }] of some.entries()) {
      const changes = choices.flatMap((ways) => (wereValid[index] ? chosen.get(ways) : ways[0]) ?? []);
      yield { item, tree, mutants: [drop(item.slots.length > 0 ? "template" : "policy"), ...changes] };
    }
  }
  const trees = new Map(templates.map((template) => [template.name, treeOf(template)]));
  for (const link of links)
    yield {
      item: link,
      tree: fillSlots(trees.get(link.template) as PolicyTree, link),
      mutants: [drop("link")],
    };
}

/**
 * Picks the first valid way to make each change. Calls to the validator are costly, so all the changes try their next
 * ways in one batch.
 */
function firstValid(choices: readonly Mutation[][], validator: Validator): Map<Mutation[], Mutation> {
  const chosen = new Map<Mutation[], Mutation>();
  for (let [from, to] = [0, 1]; ; [from, to] = [to, to * 4]) {
    const tries = choices.flatMap((ways) =>
      chosen.has(ways) ? [] : ways.slice(from, to).map((way) => ({ ways, way })),
    );
    if (tries.length === 0) return chosen;
    const results = validator.areValid(tries.map(({ way }) => way.tree as PolicyTree));
    for (const [index, { ways, way }] of tries.entries())
      if (results[index] && !chosen.has(ways)) chosen.set(ways, way);
  }
}

type Rewrite = Omit<Mutation, "tree"> & { readonly result: Expression };

/** Returns a list of alternatives for each change. The first alternative that Cedar's validator accepts is used. */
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
    // The operands of such a chain are separate conditions, and `inner` already drops each of them.
    if (body.op === (kind === "when" ? "&&" : "||")) return inner;
    const dropped: Mutation = {
      kind: "condition",
      change: `drop the condition ${kind === "unless" ? "unless " : ""}${print(body)}`,
      tree: { ...tree, clauses: clauses.toSpliced(index, 1) },
    };
    return [dropped, ...inner];
  });
}

/** Returns every version of the expression that has one thing changed, at any depth. */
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
/** Maps each comparison to the one that differs from it only when both sides are equal. */
const NEIGHBOURS = new Map<string, string>(ORDERS.flatMap(([a, b]) => [[a, b] as const, [b, a] as const]));

/** Moves a comparison's boundary one step in each direction, and turns `==` into `!=` or the reverse. */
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
  // The neighbouring operator moves the boundary in one direction. Adding or taking 1 moves it in the other, and the
  // validator accepts that only for Longs.
  const moved: Expression = { op: op === "<=" || op === ">" ? "+" : "-", operands: [right, literal(1n)] };
  return [withOperator(neighbour), withOperands(expression, [left, moved])];
}

interface Widening {
  readonly change: string;
  /** The new constraint, which is absent if that part of the scope now takes anything. */
  readonly result?: Expression;
}

/**
 * Returns a list of alternatives for each widening. The widest comes first, and narrower ones follow because a
 * condition may not be valid for every type.
 */
function wideningsOf(
  part: ScopePart,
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
