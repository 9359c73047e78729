/** Works out how each policy fared in one request. */

import { cedar } from "../../model/cedar";
import { type Answer, entitiesFor, type Question, type Rule, rulesOf } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { type FindLineage, isWithin, lineageFinder, lineagesOf, scopeOf } from "../../model/decide/scope";
import type { Entity } from "../../model/entities/entity";
import { actionEntities, type EntityGraph } from "../../model/entities/graph";
import type { Model } from "../../model/model";
import { namedEntities } from "../../model/policies/find-reads";
import {
  chainOf,
  type Expression,
  entityOf,
  fromJson,
  integerOf,
  literal,
} from "../../model/syntax/expression";
import { PARTS, type PolicyTree, treeOf } from "../../model/syntax/policy-tree";
import { print } from "../../model/syntax/print";

const MOST_CLOSEST = 3;
/** Of the permits whose scope does not match, only this many of the nearest have their conditions tried. */
const MOST_CANDIDATES = 30;

/** How one policy fared. Cedar skips a policy whose outcome is an error. */
export interface PolicyResult {
  readonly rule: Rule;
  readonly outcome: "applies" | "does not apply" | "error";
  readonly requirements: readonly Requirement[];
}

export interface Explanation {
  readonly answer: Answer;
  /** Every policy whose scope matched. */
  readonly inScope: readonly PolicyResult[];
  /** For a default deny, the permits that came nearest to applying, nearest first. Some may also be in `inScope`. */
  readonly closest: readonly PolicyResult[];
}

export function explain(model: Model, question: Question, graph: EntityGraph): Explanation {
  const decider = new EmbeddedDecider(model);
  const answer = decider.decide(question, graph);
  decider.release();

  const find = lineageFinder(graph, model.schema);
  const actions = actionEntities(model.schema);
  const resultOf = ({ rule }: { rule: Rule }): PolicyResult => {
    const probe = new ExpressionEvaluator(question, [
      ...entitiesFor(question, graph, namedEntities([rule])),
      ...actions,
    ]);
    const requirements = new ConditionChecker(probe, find).requirements(treeOf(rule));
    const obstacle = requirements.find(({ held }) => !held);
    const outcome = !obstacle ? "applies" : obstacle.result === "error" ? "error" : "does not apply";
    return { rule, outcome, requirements };
  };

  const lineages = lineagesOf(question, find);
  const ranked = rulesOf(model).map((rule) => {
    const scope = scopeOf(rule.json);
    return { rule, misses: PARTS.filter((part) => !isWithin(scope[part], lineages[part])).length };
  });
  const inScope = ranked.filter(({ misses }) => misses === 0).map(resultOf);
  if (answer.decision === "ALLOW" || answer.by?.length) return { answer, inScope, closest: [] };

  const isPermit = ({ rule }: { rule: Rule }): boolean => rule.json.effect === "permit";
  const outOfScope = ranked
    .filter((each) => isPermit(each) && each.misses > 0)
    .sort((a, b) => a.misses - b.misses)
    .slice(0, MOST_CANDIDATES)
    .map(resultOf);
  const closest = [...inScope.filter(isPermit), ...outOfScope].sort(byDistance).slice(0, MOST_CLOSEST);
  return { answer, inScope, closest };
}

/** Orders policies by fewest failed parts of the scope, then by fewest failed requirements, then by most that held. */
function byDistance(a: PolicyResult, b: PolicyResult): number {
  const more = (test: (requirement: Requirement) => boolean): number =>
    a.requirements.filter(test).length - b.requirements.filter(test).length;
  return (
    more(({ kind, held }) => kind === "scope" && !held) ||
    more(({ held }) => !held) ||
    -more(({ held }) => held)
  );
}

// The next part evaluates a policy's scope and conditions one by one, and records each result with its values.

export interface Operand {
  readonly expression: string;
  /** The expression's value, in Cedar text. */
  readonly value: string;
  /** For the left operand of `in`, every entity that it is in. */
  readonly ancestors?: readonly string[];
}

export interface Check {
  readonly condition: string;
  /** `skipped` means that the condition would fail, but Cedar never reaches it, as after a `has` that is false. */
  readonly result: "true" | "false" | "error" | "skipped";
  readonly error?: string;
  readonly operands: readonly Operand[];
  /** The checks of the operands, if the condition is an `&&`, `||`, `!` or `if`. */
  readonly parts: readonly Check[];
}

/** One of the things that must all hold for a policy to apply. */
export interface Requirement extends Check {
  readonly kind: "scope" | "when" | "unless";
  readonly held: boolean;
}

class ConditionChecker {
  constructor(
    private readonly probe: ExpressionEvaluator,
    private readonly find: FindLineage,
  ) {}

  requirements({ scope, clauses }: PolicyTree): Requirement[] {
    const all = [
      ...PARTS.flatMap((part) => scope[part] ?? []).map((body) => ({ kind: "scope" as const, body })),
      ...clauses.flatMap(({ kind, body }) =>
        chainOf(kind === "when" ? "&&" : "||", body).map((each) => ({ kind, body: each })),
      ),
    ];
    let isReached = true;
    return all.map(({ kind, body }) => {
      const check = this.check(body, isReached);
      const held = check.result === String(kind !== "unless");
      isReached &&= held;
      return { kind, held, ...check };
    });
  }

  private check(expression: Expression, isReached: boolean): Check {
    const condition = print(expression);
    const truth = this.probe.truthOf(expression);
    if (typeof truth !== "boolean") {
      const outcome = isReached
        ? ({ result: "error", error: truth.error } as const)
        : ({ result: "skipped" } as const);
      return { condition, ...outcome, operands: [], parts: [] };
    }
    const parts = this.partsOf(expression);
    const operands = parts.length > 0 ? [] : this.operandsOf(expression, truth);
    return { condition, result: truth ? "true" : "false", operands, parts };
  }

  /** The whole expression was evaluated without error, so any part that fails is one that Cedar never reached. */
  private partsOf(expression: Expression): Check[] {
    const { op, operands } = expression;
    const checks = (parts: readonly Expression[]): Check[] => parts.map((part) => this.check(part, false));
    if (op === "&&" || op === "||") return checks(chainOf(op, expression));
    if (op === "!") return checks(operands);
    if (op !== "if-then-else") return [];
    const test = checks(operands.slice(0, 1));
    return [...test, ...checks(test[0]?.result === "true" ? operands.slice(1, 2) : operands.slice(2))];
  }

  private operandsOf({ op, operands }: Expression, truth: boolean): Operand[] {
    if (op === "." || op === "getTag") return [];
    const [left, right] = operands;
    const asksMembership = right !== undefined && (op === "in" || op === "is");
    // The reader knows who the principal is, so a bare variable's value is shown only where it explains a false
    // result.
    const looked = operands.filter((operand) => operand.op !== "Var" && !isConstant(operand));
    const needsSubject =
      !truth && left?.op === "Var" && op !== "has" && (asksMembership || looked.length === 0);
    return (needsSubject ? [left, ...looked] : looked).flatMap((operand) => {
      const value = this.probe.valueOf(operand);
      const member = asksMembership && operand === left ? entityOf(value) : undefined;
      const ancestors = member && [...this.find(member).ancestors.keys()];
      return value ? [{ expression: print(operand), value: print(value, readable), ancestors }] : [];
    });
  }
}

function isConstant({ op, operands }: Expression): boolean {
  return !["Var", ".", "getTag"].includes(op) && operands.every(isConstant);
}

type Truth = boolean | { readonly error: string };

/** Asks Cedar for the value of an expression in one request. */
class ExpressionEvaluator {
  constructor(
    private readonly question: Question,
    private readonly entities: Entity[],
  ) {}

  truthOf(expression: Expression): Truth {
    const answer = cedar((engine) => engine.isAuthorized(this.call(expression)));
    const [error] =
      answer.type === "failure"
        ? answer.errors
        : answer.response.diagnostics.errors.map((each) => each.error);
    if (error) return { error: error.message };
    return answer.type === "success" && answer.response.decision === "allow";
  }

  /**
   * Cedar's API returns decisions, and never an expression's value. But when its partial evaluator compares an unknown
   * with the expression, it returns that comparison with the expression evaluated.
   */
  valueOf(expression: Expression): Expression | undefined {
    const unknown: Expression = { op: "Call", name: "unknown", operands: [literal("value")] };
    const answer = cedar((engine) =>
      engine.isAuthorizedPartial(this.call({ op: "==", operands: [unknown, expression] })),
    );
    const residual = answer.type === "residuals" ? answer.response.residuals.probe?.conditions[0] : undefined;
    let node = residual && fromJson(residual.body);
    while (node?.op === "&&") node = node.operands[1];
    return node?.operands[1];
  }

  private call(condition: Expression) {
    const { principal, action, resource, context } = this.question;
    const probe = `permit (principal, action, resource) when { ${print(condition)} };`;
    return {
      principal,
      action,
      resource,
      context,
      entities: this.entities,
      policies: { staticPolicies: { probe } },
    };
  }
}

/** Marks a number that JSON has rounded with "about", and shows a datetime as a date instead of an offset from 1970. */
function readable(value: Expression): string | undefined {
  const integer = integerOf(value);
  if (integer !== undefined && !Number.isSafeInteger(Number(integer))) return `about ${integer}`;
  const [, elapsed] =
    /^datetime\("1970-01-01"\)\.offset\(duration\("(-?\d+)ms"\)\)$/.exec(print(value)) ?? [];
  const date = new Date(Number(elapsed)).toJSON();
  return date ? `datetime("${date.replace(".000Z", "Z")}")` : undefined;
}
