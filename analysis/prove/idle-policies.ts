/** Finds the policies that decide nothing, and the forbids that Cedar can skip for an error. */

import type { RequestType } from "../../model/decide/scope";
import type { Model } from "../../model/model";
import type { Policy } from "../../model/policies/policy-set";
import { isAbsentSchema } from "../../model/schema/schema";
import { compareText } from "../../model/text";
import { answerOf, type Example } from "./example";
import { NEEDS_SCHEMA, type ProofOptions, ProvedModel, proving } from "./proved-model";
import type { Instance } from "./query";
import { firstOf, type Result, type Search } from "./search";

/** Past this many, finding the fewest would cost more than it tells. */
const MOST_RIVALS_MINIMIZED = 10;

export interface PolicyFinding {
  readonly policy: Policy;
  readonly finding:
    | "never-matches"
    | "redundant"
    | "overridden"
    | "nothing-to-forbid"
    | "can-fail"
    | "undecided";
  /** The policies that make it idle. */
  readonly by: readonly string[];
  /** The error, or why it is undecided. */
  readonly reason?: string;
  readonly example?: Example;
}

/** All that it lists as idle can be removed together: of two twins, it lists the later. */
export function checkPolicyUse(model: Model, options: ProofOptions = {}): PolicyFinding[] {
  if (isAbsentSchema(model.schema))
    return model.policies.map((policy) => ({ policy, finding: "undecided", by: [], reason: NEEDS_SCHEMA }));
  const proved = new ProvedModel(model, options);
  const { permit, forbid } = proved.sets;
  const policies = [...permit.rules, ...forbid.rules, ...(options.declaredLinks ? [] : model.templates)];
  return proving([proved], options, (search) => {
    const checker = new UseChecker(proved, search);
    const findings = policies.toReversed().flatMap((policy, index) => {
      const found = [checker.idleness(policy), checker.failure(policy)].filter((each) => each !== undefined);
      options.onProgress?.(index + 1, policies.length);
      return found;
    });
    return findings.sort((a, b) => compareText(a.policy.name, b.policy.name));
  });
}

class UseChecker {
  private readonly idle = new Set<Policy>();

  constructor(
    private readonly proved: ProvedModel,
    private readonly search: Search,
  ) {}

  idleness(policy: Policy): PolicyFinding | undefined {
    const { effect } = policy.json;
    const result = this.findUse(
      policy,
      (rule) => rule === policy || (this.idle.has(rule) && rule.json.effect === effect),
    );
    if (result.outcome === "found") return undefined;
    if (result.outcome === "undecided")
      return { policy, finding: "undecided", by: [], reason: result.reason };
    this.idle.add(policy);
    const applying = [this.proved.instanceOf(policy)];
    if (this.inAnyType((type) => this.search.find({ ...type, applying })).outcome === "none")
      return { policy, finding: "never-matches", by: [] };

    const rivals = this.fewest(
      policy,
      result.rivals.map((rival) => rival.policy),
    );
    const isOverridden = rivals.some(({ json }) => json.effect !== effect);
    const finding = rivals.length === 0 ? "nothing-to-forbid" : isOverridden ? "overridden" : "redundant";
    return { policy, finding, by: rivals.map(({ name }) => name).sort(compareText) };
  }

  /** A link fails where its template does, so it is checked only if that is not. */
  failure(policy: Policy & { readonly template?: Policy }): PolicyFinding | undefined {
    const isCovered = this.proved.instances.forbid.some((each) => each.policy === policy.template);
    if (policy.json.effect !== "forbid" || isCovered) return undefined;
    const failing: Instance = this.proved.instanceOf(policy);
    const result = this.inAnyType((type) => this.search.find({ ...type, applying: [], failing }));
    if (result.outcome === "none") return undefined;
    if (result.outcome === "undecided")
      return { policy, finding: "undecided", by: [], reason: result.reason };
    const example = result.smallest();
    const error = answerOf(example, this.proved.model).errors.find((each) => each.startsWith(policy.name));
    return {
      policy,
      finding: "can-fail",
      by: [],
      example,
      reason: error?.slice(error.indexOf(": ", policy.name.length) + 2),
    };
  }

  /** A request that is decided otherwise without the policy. */
  private findUse(policy: Policy, spared: (rule: Policy) => boolean): Result {
    const { sets, instances } = this.proved;
    const applying = [this.proved.instanceOf(policy)];
    return this.inAnyType((type) =>
      policy.json.effect === "permit"
        ? this.search.find({ ...type, applying, spared, avoiding: [sets.permit, sets.forbid] })
        : this.search.findWithAny({ ...type, applying, spared, avoiding: [sets.forbid] }, instances.permit),
    );
  }

  private fewest(policy: Policy, rivals: readonly Policy[]): readonly Policy[] {
    if (rivals.length > MOST_RIVALS_MINIMIZED) return rivals;
    return rivals.reduce((needed, rival) => {
      const others = needed.filter((each) => each !== rival);
      return this.findUse(policy, (rule) => !others.includes(rule)).outcome === "none" ? others : needed;
    }, rivals);
  }

  private inAnyType(find: (about: { type: RequestType; schema: Model["schema"] }) => Result): Result {
    return firstOf(this.proved.types, (type) => find({ type, schema: this.proved.model.schema }));
  }
}
