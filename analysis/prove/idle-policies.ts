/** Finds the policies that decide nothing, and those that can fail. */

import { distinct } from "../../model/collections";
import type { Rule } from "../../model/decide/decider";
import type { RequestType } from "../../model/decide/scope";
import type { Model } from "../../model/model";
import type { Policy } from "../../model/policies/policy-set";
import type { Schema } from "../../model/schema/schema";
import { isAbsentSchema } from "../../model/schema/schema";
import { compareText } from "../../model/text";
import type { Example } from "./example";
import { FailureFinder } from "./failures";
import { NEEDS_SCHEMA, type ProofOptions, ProvedModel, proving } from "./proved-model";
import { firstOf, type Result, type Search } from "./search";
import { allowingUnstored } from "./unstored";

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
    const [checker, failures] = [new UseChecker(proved, search), new FailureFinder(proved, search)];
    const idle = policies.toReversed().flatMap((policy, index) => {
      const found = checker.idleness(policy);
      options.onProgress?.(index + 1, policies.length);
      return found ?? [];
    });
    const failing = failures.candidates
      .flatMap((instance) => failures.failureOf(instance) ?? [])
      .map(
        (failure): PolicyFinding => ({
          ...failure,
          finding: failure.example ? "can-fail" : "undecided",
          by: [],
        }),
      );
    return distinct([...idle, ...failing], ({ policy, finding }) => `${finding} ${policy.name}`).sort(
      (a, b) => compareText(a.policy.name, b.policy.name),
    );
  });
}

class UseChecker {
  private readonly idle = new Set<Policy>();
  private readonly schema: Schema;

  constructor(
    private readonly proved: ProvedModel,
    private readonly search: Search,
  ) {
    const { model } = proved;
    this.schema = allowingUnstored(model.schema, [model]) ?? model.schema;
  }

  idleness(policy: Policy): PolicyFinding | undefined {
    const { effect } = policy.json;
    const result = this.findUse(
      policy,
      // A template's own links go with it, so they cannot stand in for it.
      (rule) =>
        rule === policy || rule.template === policy || (this.idle.has(rule) && rule.json.effect === effect),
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

  /** A request that is decided otherwise without the policy. */
  private findUse(policy: Policy, spared: (rule: Rule) => boolean): Result {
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

  private inAnyType(find: (about: { type: RequestType; schema: Schema }) => Result): Result {
    return firstOf(this.proved.types, (type) => find({ type, schema: this.schema }));
  }
}
