/**
 * Proves that no request could notice a change. It tries every way that the policy's tests could come out,
 * as if they were independent. That takes in more than can really happen, so a proof is sound for requests
 * that evaluate without errors, and some true cases go unproved.
 */

import type { Rule } from "../../model/decide/decider";
import { type Lineage, lineageFinder } from "../../model/decide/scope";
import { EntityGraph } from "../../model/entities/graph";
import { ancestorTypes, type Schema } from "../../model/schema/schema";
import type { Expression } from "../../model/syntax/expression";
import { entityOf } from "../../model/syntax/expression";
import { PARTS, type PolicyTree, treeOf } from "../../model/syntax/policy-tree";
import { print } from "../../model/syntax/print";
import type { EntityUid } from "../../model/uid";
import { formatUid } from "../../model/uid";

const MOST_BRANCHES = 500;
const MOST_NAMED = 3;

interface NamedTree {
  readonly name: string;
  readonly template?: string;
  readonly tree: PolicyTree;
}

export class EquivalenceChecker {
  private readonly shapes: readonly RequestShape[];
  private readonly rules: readonly NamedTree[];
  private readonly byShape = new Map<RequestShape, readonly NamedTree[]>();

  constructor(schema: Schema, rules: readonly Rule[]) {
    const find = lineageFinder(new EntityGraph(), schema);
    const party = (type: string): PartyShape => ({ type, ancestorTypes: ancestorTypes(schema, type) });
    this.shapes = [...schema.actions.values()].flatMap(({ uid, principalTypes, resourceTypes }) =>
      principalTypes
        .map(party)
        .flatMap((principal) =>
          resourceTypes.map((type) => ({ action: find(uid), principal, resource: party(type) })),
        ),
    );
    this.rules = rules.map((rule) => ({
      name: rule.name,
      template: rule.template?.name,
      tree: treeOf(rule),
    }));
  }

  /** Why no request could tell a policy from its changed form, or from its absence, if that is so. A template may have any link. */
  whyUnnoticeable(name: string, before: PolicyTree, after: PolicyTree | undefined): string | undefined {
    // With no schema there is nothing to prove it by.
    if (this.shapes.length === 0) return undefined;
    const reasons = new Set<string>();
    let branches = 0;
    const isAlike = (given: Assumptions): boolean => {
      const [was, now] = [given.applies(before), after ? given.applies(after) : false];
      const open = [was, now].find((verdict) => typeof verdict === "string");
      if (open !== undefined)
        return ++branches < MOST_BRANCHES && [true, false].every((way) => isAlike(given.assuming(open, way)));
      if (was === now) return true;
      const others = this.rulesFor(given.shape).filter(
        (other) => other.name !== name && other.template !== name,
      );
      const reason = whyOverruled(before, others, given);
      if (reason) reasons.add(reason);
      return reason !== undefined;
    };
    for (const shape of this.shapes) {
      branches = 0;
      if (!isAlike(new Assumptions(shape))) return undefined;
    }
    if (reasons.size === 0) return "it matches the same requests either way";
    const named = [...reasons].slice(0, MOST_NAMED).join(" or ");
    return `wherever it would matter, ${named}${reasons.size > MOST_NAMED ? ", or the like" : ""}`;
  }

  private rulesFor(shape: RequestShape): readonly NamedTree[] {
    const rules =
      this.byShape.get(shape) ??
      this.rules.filter(({ tree }) => new Assumptions(shape).applies(tree) !== false);
    this.byShape.set(shape, rules);
    return rules;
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

// A policy as a formula over the things that it tests, with what the schema settles filled in.

/** All that the schema says of a request: its action, and the types of its principal and resource. */
interface RequestShape {
  readonly action: Lineage;
  readonly principal: PartyShape;
  readonly resource: PartyShape;
}

interface PartyShape {
  readonly type: string;
  readonly ancestorTypes: ReadonlySet<string>;
}

/** True, false, or the text of the first test that would have to be known. */
type Verdict = boolean | string;

const texts = new WeakMap<Expression, string>();

const not = (verdict: Verdict): Verdict => (typeof verdict === "boolean" ? !verdict : verdict);
const either = (verdicts: readonly Verdict[]): Verdict =>
  verdicts.includes(true) || (verdicts.find((verdict) => verdict !== false) ?? false);
const both = (verdicts: readonly Verdict[]): Verdict => not(either(verdicts.map(not)));

/** A class of requests: those of one shape in which some tests come out as assumed. */
class Assumptions {
  constructor(
    readonly shape: RequestShape,
    private readonly assumed: ReadonlyMap<string, boolean> = new Map(),
  ) {}

  assuming(test: string, result: boolean): Assumptions {
    return new Assumptions(this.shape, new Map(this.assumed).set(test, result));
  }

  applies({ scope, clauses }: PolicyTree): Verdict {
    return both([
      ...PARTS.flatMap((part) => scope[part] ?? []).map((constraint) => this.verdict(constraint)),
      ...clauses.map(({ kind, body }) => (kind === "when" ? this.verdict(body) : not(this.verdict(body)))),
    ]);
  }

  /** Whether `applies` is true. Most policies fail at their first test, where this stops. */
  surelyApplies(tree: PolicyTree): boolean {
    const first = tree.scope.principal ?? tree.scope.resource;
    return (!first || this.verdict(first) === true) && this.applies(tree) === true;
  }

  private verdict(expression: Expression): Verdict {
    const { op, operands } = expression;
    const inner = (): Verdict[] => operands.map((operand) => this.verdict(operand));
    if (op === "&&") return both(inner());
    if (op === "||") return either(inner());
    if (op === "!") return not(either(inner()));
    if (op === "!=") return not(this.verdict({ ...expression, op: "==" }));
    if (op === "Value" && typeof expression.value === "boolean") return expression.value;
    if (!texts.has(expression)) texts.set(expression, print(expression));
    return this.ofVariable(expression) ?? this.test(texts.get(expression) ?? "");
  }

  /** For `==`, `in` and `is` between a part of the request and entities that are written out. */
  private ofVariable(expression: Expression): Verdict | undefined {
    const {
      op,
      operands: [left, right],
    } = expression;
    const part = PARTS.find((name) => left?.op === "Var" && left.name === name);
    if (!part || !["==", "in", "is"].includes(op)) return undefined;
    const targets: readonly Expression[] =
      op !== "==" && right?.op === "Set" ? right.operands : right ? [right] : [];
    if (targets.some((target) => target.op !== "Entity")) return undefined;
    const type = part === "action" ? this.shape.action.uid.type : this.shape[part].type;
    if (op === "is" && (type !== expression.type || !right)) return type === expression.type;

    const relate = (entity: EntityUid): Verdict[] => {
      const key = formatUid(entity);
      if (part === "action") {
        const { action } = this.shape;
        return [action.key === key, op !== "==" && action.ancestors.has(key)];
      }
      const canBeBelow = op !== "==" && this.shape[part].ancestorTypes.has(entity.type);
      return [
        entity.type === type && this.test(`${part} == ${key}`),
        canBeBelow && this.test(`${part} below ${key}`),
      ];
    };
    return either(targets.flatMap((target) => entityOf(target) ?? []).flatMap(relate));
  }

  private test(text: string): Verdict {
    return this.assumed.get(text) ?? text;
  }
}
