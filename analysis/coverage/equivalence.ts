/**
 * Proves that no request could notice a change to a policy. The proof tries every combination of results of the
 * policy's tests, as if they were independent. Some combinations cannot really happen, so a true claim may go unproved.
 * A proof holds for all requests that evaluate without errors.
 */

import type { Rule } from "../../model/decide/decider";
import { actionLineage, type RequestType } from "../../model/decide/scope";
import { ancestorTypes, type Schema } from "../../model/schema/schema";
import { type Expression, entityOf } from "../../model/syntax/expression";
import { PARTS, type PolicyTree, treeOf } from "../../model/syntax/policy-tree";
import { print } from "../../model/syntax/print";
import { type EntityUid, formatUid } from "../../model/uid";
import { RequestTypeIndex } from "./validator";

const MOST_BRANCHES = 500;
const MOST_NAMED = 3;

interface NamedTree {
  readonly name: string;
  readonly template?: string;
  readonly tree: PolicyTree;
}

export class EquivalenceChecker {
  private readonly requestTypes: RequestTypeIndex;
  private readonly rulesByType = new Map<RequestType, NamedTree[]>();

  constructor(
    private readonly schema: Schema,
    rules: readonly Rule[],
  ) {
    this.requestTypes = new RequestTypeIndex(schema);
    for (const rule of rules) {
      const named = { name: rule.name, template: rule.template?.name, tree: treeOf(rule) };
      for (const type of this.requestTypes.matching(named.tree))
        if (!this.rulesByType.get(type)?.push(named)) this.rulesByType.set(type, [named]);
    }
  }

  /**
   * Returns the reason why no request could tell `before` from `after`, or undefined if that is not proved. `after` is
   * absent for a dropped policy. A template is taken to have any link.
   */
  whyUnnoticeable(name: string, before: PolicyTree, after: PolicyTree | undefined): string | undefined {
    // Without a schema there are no types of request to try, so nothing can be proved.
    if (this.requestTypes.all.length === 0) return undefined;
    const reasons = new Set<string>();
    let branches = 0;
    const isAlike = (given: Assumptions): boolean => {
      const [was, now] = [given.applies(before), after ? given.applies(after) : false];
      const open = [was, now].find((truth) => typeof truth === "string");
      if (open !== undefined)
        return ++branches < MOST_BRANCHES && [true, false].every((way) => isAlike(given.assuming(open, way)));
      if (was === now) return true;
      const others = (this.rulesByType.get(given.request) ?? []).filter(
        (other) => other.name !== name && other.template !== name,
      );
      const reason = whyOverruled(before, others, given);
      if (reason) reasons.add(reason);
      return reason !== undefined;
    };
    const types = [after ?? before, before].flatMap((tree) => this.requestTypes.matching(tree));
    for (const type of new Set(types)) {
      branches = 0;
      if (!isAlike(new Assumptions(this.schema, type))) return undefined;
    }
    if (reasons.size === 0) return "it matches the same requests either way";
    const named = [...reasons].slice(0, MOST_NAMED).join(" or ");
    return `wherever it would matter, ${named}${reasons.size > MOST_NAMED ? ", or the like" : ""}`;
  }
}

function whyOverruled(
  { effect }: PolicyTree,
  others: readonly NamedTree[],
  given: Assumptions,
): string | undefined {
  const rival = others.find(
    ({ tree: other }) => (other.effect === "forbid" || effect === "permit") && given.surelyApplies(other),
  );
  if (rival) return `${rival.name} already ${rival.tree.effect}s`;
  const isBeyondPermits =
    effect === "forbid" &&
    others.every(({ tree: other }) => other.effect === "forbid" || given.applies(other) === false);
  return isBeyondPermits ? "nothing permits" : undefined;
}

// The rest of this file reads a policy as a formula over its tests, and fills in the tests that the schema settles.

/**
 * A formula is true, false or still open. An open one is given as the text of the first test that would settle more.
 */
type PartialTruth = boolean | string;

const texts = new WeakMap<Expression, string>();

const not = (truth: PartialTruth): PartialTruth => (typeof truth === "boolean" ? !truth : truth);
const either = (truths: readonly PartialTruth[]): PartialTruth =>
  truths.includes(true) || (truths.find((truth) => truth !== false) ?? false);
const both = (truths: readonly PartialTruth[]): PartialTruth => not(either(truths.map(not)));

/** Stands for the requests of one type in which some tests have the assumed results. */
class Assumptions {
  constructor(
    private readonly schema: Schema,
    readonly request: RequestType,
    private readonly assumed: ReadonlyMap<string, boolean> = new Map(),
  ) {}

  assuming(test: string, result: boolean): Assumptions {
    return new Assumptions(this.schema, this.request, new Map(this.assumed).set(test, result));
  }

  applies({ scope, clauses }: PolicyTree): PartialTruth {
    return both([
      ...PARTS.flatMap((part) => scope[part] ?? []).map((constraint) => this.truthOf(constraint)),
      ...clauses.map(({ kind, body }) => (kind === "when" ? this.truthOf(body) : not(this.truthOf(body)))),
    ]);
  }

  /** A quicker form of `applies(tree) === true`. Most policies are ruled out by their scope's first test. */
  surelyApplies(tree: PolicyTree): boolean {
    const first = tree.scope.principal ?? tree.scope.resource;
    return (!first || this.truthOf(first) === true) && this.applies(tree) === true;
  }

  private truthOf(expression: Expression): PartialTruth {
    const { op, operands } = expression;
    const inner = (): PartialTruth[] => operands.map((operand) => this.truthOf(operand));
    if (op === "&&") return both(inner());
    if (op === "||") return either(inner());
    if (op === "!") return not(either(inner()));
    if (op === "!=") return not(this.truthOf({ ...expression, op: "==" }));
    if (op === "Value" && typeof expression.value === "boolean") return expression.value;
    if (!texts.has(expression)) texts.set(expression, print(expression));
    return this.ofVariable(expression) ?? this.test(texts.get(expression) ?? "");
  }

  /**
   * Settles `==`, `in` or `is` between a part of the request and literal entities. Returns undefined for any other
   * test.
   */
  private ofVariable(expression: Expression): PartialTruth | undefined {
    const {
      op,
      operands: [left, right],
    } = expression;
    const part = PARTS.find((name) => left?.op === "Var" && left.name === name);
    if (!part || !["==", "in", "is"].includes(op)) return undefined;
    const targets: readonly Expression[] =
      op !== "==" && right?.op === "Set" ? right.operands : right ? [right] : [];
    if (targets.some((target) => target.op !== "Entity")) return undefined;
    const type = part === "action" ? this.request.action.type : this.request[part];
    if (op === "is" && (type !== expression.type || !right)) return type === expression.type;

    const relate = (entity: EntityUid): PartialTruth[] => {
      const key = formatUid(entity);
      if (part === "action") {
        const action = actionLineage(this.request.action, this.schema);
        return [action.key === key, op !== "==" && action.ancestors.has(key)];
      }
      const canBeBelow = op !== "==" && ancestorTypes(this.schema, type).has(entity.type);
      return [
        entity.type === type && this.test(`${part} == ${key}`),
        canBeBelow && this.test(`${part} below ${key}`),
      ];
    };
    return either(targets.flatMap((target) => entityOf(target) ?? []).flatMap(relate));
  }

  private test(text: string): PartialTruth {
    return this.assumed.get(text) ?? text;
  }
}
