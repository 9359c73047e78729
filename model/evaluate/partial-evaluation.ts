/**
 * Works out for which rows a policy applies, and for which it fails. Cedar's own partial evaluator loses some failures
 * and rounds large numbers, so this reads the syntax tree, and a property test holds it against Cedar.
 */

import { groupBy } from "../collections";
import type { Slot } from "../policies/policy-set";
import type { Schema } from "../schema/schema";
import { chainOf, type Expression, nodesOf } from "../syntax/expression";
import type { PolicyTree } from "../syntax/policy-tree";
import type { EntityUid } from "../uid";
import { compile, type Step } from "./compiled-policy";
import { always, entityTypeOf, FAILS, OpenOperators, type PossibleValues, trueWhen } from "./open-operators";
import type { Operation } from "./operators";
import { allOf, anyOf, type Formula, not, type Operand, sizeOf, Term } from "./residual";
import { keyOf, type Request, type Value } from "./runtime-values";

/** A request with one unknown entity, called the row. `open` says whether that is the principal or the resource. */
export interface OpenRequest {
  readonly request: Request;
  readonly open: Slot;
  readonly row: Term;
  /** The schema says which attributes the row can have, and the entities that the row leads to. */
  readonly schema: Schema;
}

/** `holds` means something only for the rows for which the condition `succeeds`. */
interface BooleanResult {
  readonly holds: Formula;
  readonly succeeds: Formula;
}

/** A policy's conditions. `holds` means something only for the rows for which they do not fail. */
export interface Conditions {
  readonly holds: Formula;
  readonly fails: Formula;
}

/** Thrown for a policy whose formula grows too large. Each `if` that depends on the row can double its size. */
export class TooIntricate extends Error {}

const MOST_TESTS = 20_000;
const MOST_CASES = 2000;

/** For each open slot, the compiled form of each node that does not read the row. */
const knownSteps: Record<Slot, WeakMap<Expression, Step | undefined>> = {
  principal: new WeakMap(),
  resource: new WeakMap(),
};

/**
 * The last result for a policy's conditions, with each known value that went into it. Most policies give the same
 * result for most users, so it can often be used again.
 */
interface CachedConditions {
  readonly given: Omit<OpenRequest, "request">;
  readonly reads: readonly (readonly [Step, Value | undefined])[];
  readonly conditions: Conditions;
}

const lastConditions = new WeakMap<PolicyTree, CachedConditions>();

export class PartialEvaluation {
  private readonly operators: OpenOperators;
  private reads: [Step, Value | undefined][] = [];

  constructor(
    private readonly given: OpenRequest,
    policy: string,
  ) {
    this.operators = new OpenOperators(given.schema, policy);
  }

  /**
   * Returns the rows that pass the scope's constraint on the row, which cannot fail. `linked` are the entities that
   * links put into that constraint's slot.
   */
  scope({ scope }: PolicyTree, linked: readonly EntityUid[]): Formula {
    const node = scope[this.given.open];
    if (node?.operands[1]?.op !== "Slot") return !node || this.truthOf(node).holds;
    const isOfType = node.op !== "is" || node.type === entityTypeOf(this.given.row);
    return isOfType && this.operators.isAmong(this.given.row, node.op === "==" ? "==" : "in", linked);
  }

  /**
   * Returns the rows for which the `when` and `unless` clauses hold, and those for which they fail. May throw
   * `TooIntricate`.
   */
  conditions(tree: PolicyTree): Conditions {
    const { request, open, row, schema } = this.given;
    const last = lastConditions.get(tree);
    const isAlike =
      last?.given.open === open &&
      last.given.schema === schema &&
      entityTypeOf(last.given.row) === entityTypeOf(row);
    if (isAlike && last.reads.every(([step, value]) => step(request) === value)) return last.conditions;
    this.reads = [];
    const truth = inOrder("&&", tree.clauses, ({ kind, body }) => {
      const { holds, succeeds } = this.truthOf(body);
      return { holds: kind === "when" ? holds : not(holds), succeeds };
    });
    if (sizeOf(truth.holds) + sizeOf(truth.succeeds) > MOST_TESTS) throw new TooIntricate();
    const conditions = { holds: truth.holds, fails: not(truth.succeeds) };
    // An entity or a set is a new object in each request, so a result that read one could never be used again.
    if (this.reads.every(([, value]) => typeof value !== "object"))
      lastConditions.set(tree, { given: { open, row, schema }, reads: this.reads, conditions });
    return conditions;
  }

  private truthOf(node: Expression): BooleanResult {
    return asTruth(this.evaluate(node));
  }

  private evaluate(node: Expression): PossibleValues {
    const { request, open, row } = this.given;
    const steps = knownSteps[open];
    if (!steps.has(node))
      steps.set(
        node,
        nodesOf([node]).some((each) => each.op === "Var" && each.name === open) ? undefined : compile(node),
      );
    const step = steps.get(node);
    if (step) {
      const value = step(request);
      this.reads.push([step, value]);
      return always(value);
    }
    if (node.op === "Var") return always(row);
    if (node.op === "&&" || node.op === "||")
      return fromTruth(inOrder(node.op, chainOf(node.op, node), (each) => this.truthOf(each)));
    if (node.op === "if-then-else") {
      const [test, ifTrue, ifFalse] = node.operands;
      return forEachCase(this.evaluate(test), (value) =>
        typeof value === "boolean" ? this.evaluate(value ? ifTrue : ifFalse) : FAILS,
      );
    }
    if (node.op === "has")
      return forEachCase(this.evaluate(node.operands[0]), (owner) => this.hasPath(node, owner, node.path));
    if (node.op === "is" && node.operands.length === 2) {
      const { operands } = node;
      return this.evaluate({
        op: "&&",
        operands: [
          { ...node, operands: [operands[0]] },
          { op: "in", operands },
        ],
      });
    }
    return this.applyToCases(
      node as Operation,
      node.operands.map((each) => this.evaluate(each)),
      [],
    );
  }

  private hasPath(
    node: Operation & { op: "has" },
    owner: Operand,
    [attribute = "", ...rest]: readonly string[],
  ): PossibleValues {
    const first = this.operators.apply({ ...node, path: [attribute] }, [owner]);
    if (rest.length === 0) return first;
    const further = (): PossibleValues =>
      forEachCase(this.operators.apply({ op: ".", attribute, operands: node.operands }, [owner]), (next) =>
        this.hasPath(node, next, rest),
      );
    return fromTruth(inOrder("&&", [() => first, further], (part) => asTruth(part())));
  }

  private applyToCases(
    node: Operation,
    operands: readonly PossibleValues[],
    chosen: readonly Operand[],
  ): PossibleValues {
    // Operands with one case are taken in a loop, since a set may have thousands.
    const [values, needs] = [[...chosen], [] as Formula[]];
    for (let next = operands[values.length]; next?.cases.length === 1; next = operands[values.length]) {
      values.push(next.cases[0]?.value as Operand);
      needs.push(next.succeeds);
    }
    const next = operands[values.length];
    if (
      chosen.length === 0 &&
      operands.reduce((product, { cases }) => product * cases.length, 1) > MOST_CASES
    )
      throw new TooIntricate();
    const { succeeds, cases } = next
      ? forEachCase(next, (value) => this.applyToCases(node, operands, [...values, value]))
      : this.operators.apply(node, values);
    return { succeeds: allOf([...needs, succeeds]), cases };
  }
}

/** Cedar stops at the operand that decides, so a later one can fail only for the rows that get to it. */
function inOrder<Part>(
  op: "&&" | "||",
  parts: readonly Part[],
  truthOf: (part: Part) => BooleanResult,
): BooleanResult {
  const truths: BooleanResult[] = [];
  for (const part of parts) {
    const truth = truthOf(part);
    truths.push(truth);
    if (truth.succeeds === false || truth.holds === (op === "||")) break;
  }
  return {
    holds: (op === "&&" ? allOf : anyOf)(truths.map(({ holds }) => holds)),
    succeeds: truths.reduceRight<Formula>(
      (later, { holds, succeeds }) => allOf([succeeds, anyOf([op === "&&" ? not(holds) : holds, later])]),
      true,
    ),
  };
}

const fromTruth = ({ holds, succeeds }: BooleanResult): PossibleValues =>
  succeeds === false ? FAILS : trueWhen(holds, succeeds);

function asTruth({ succeeds, cases }: PossibleValues): BooleanResult {
  const others = cases.flatMap(({ when, value }) => (typeof value === "boolean" ? [] : [not(when)]));
  return {
    holds: cases.find(({ value }) => value === true)?.when ?? false,
    succeeds: allOf([succeeds, ...others]),
  };
}

function forEachCase(
  { succeeds, cases }: PossibleValues,
  next: (value: Operand) => PossibleValues,
): PossibleValues {
  const results = cases.map(({ when, value }) => ({ when, ...next(value) }));
  const all = allOf([succeeds, ...results.map((each) => anyOf([not(each.when), each.succeeds]))]);
  const branches = results.flatMap((each) =>
    each.cases.map(({ when, value }) => ({ when: allOf([each.when, when]), value })),
  );
  const merged = [
    ...groupBy(branches, ({ value }) => (value instanceof Term ? value.key : keyOf(value))).values(),
  ].map((alike) => ({
    when: anyOf(alike.map(({ when }) => when)),
    value: alike[0].value,
  }));
  if (merged.length <= 1) return always(merged[0]?.value, all);
  const holds = merged.find(({ value }) => value === true)?.when;
  return holds !== undefined && merged.every(({ value }) => typeof value === "boolean")
    ? trueWhen(holds, all)
    : { succeeds: all, cases: merged };
}
