/** The small mistakes that a policy could hold, for the tables to catch. */
import type { Schema } from "../../model/schema/schema";
import { chainOf, type Expression } from "../../model/syntax/expression";
import { type Outline, PARTS } from "../../model/syntax/policy-tree";
import { print } from "../../model/syntax/print";
import { shiftsOf } from "./shifts";
import { wideningsOf } from "./widenings";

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
