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
import { NEEDS_SCHEMA, type ProofOptions, ProvedModel, withSearch } from "./proved-model";
import { firstOf, type Search, type SearchResult } from "./search";
import { allowingUnstored } from "./unstored";

/** With more covering policies than this, finding the fewest that suffice takes too long. */
const MOST_BLOCKERS_MINIMIZED = 10;

export interface PolicyFinding {
  readonly policy: Policy;
  readonly finding:
    | "never-matches"
    | "redundant"
    | "overridden"
    | "nothing-to-forbid"
    | "can-fail"
    | "undecided";
  /** The other policies that make this one idle. */
  readonly by: readonly string[];
  /** Cedar's error, or the reason why the check is undecided. */
  readonly reason?: string;
  readonly example?: Example;
}

/** The idle policies in the result can all be removed together: of two identical ones, only the later is listed. */
export function checkPolicyUse(model: Model, options: ProofOptions = {}): PolicyFinding[] {
  if (isAbsentSchema(model.schema))
    return model.policies.map((policy) => ({ policy, finding: "undecided", by: [], reason: NEEDS_SCHEMA }));
  const proved = new ProvedModel(model, options);
  const { permit, forbid } = proved.sets;
  const policies = [...permit.rules, ...forbid.rules, ...(options.declaredLinks ? [] : model.templates)];
  return withSearch([proved], options, (search) => {
    const [checker, failures] = [new IdlePolicyFinder(proved, search), new FailureFinder(proved, search)];
    const idle = policies.toReversed().flatMap((policy, index) => {
      const found = checker.findIdle(policy);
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

class IdlePolicyFinder {
  private readonly idle = new Set<Policy>();
  private readonly schema: Schema;

  constructor(
    private readonly proved: ProvedModel,
    private readonly search: Search,
  ) {
    const { model } = proved;
    this.schema = allowingUnstored(model.schema, [model]) ?? model.schema;
  }

  findIdle(policy: Policy): PolicyFinding | undefined {
    const { effect } = policy.json;
    const result = this.findUse(
      policy,
      // Removing a template removes its links, so they do not count as covering it.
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

    const blockers = this.fewest(
      policy,
      result.blockers.map((blocker) => blocker.policy),
    );
    const isOverridden = blockers.some(({ json }) => json.effect !== effect);
    const finding = blockers.length === 0 ? "nothing-to-forbid" : isOverridden ? "overridden" : "redundant";
    return { policy, finding, by: blockers.map(({ name }) => name).sort(compareText) };
  }

  /** Looks for a request that would be decided differently without the policy. */
  private findUse(policy: Policy, spared: (rule: Rule) => boolean): SearchResult {
    const { sets, instances } = this.proved;
    const applying = [this.proved.instanceOf(policy)];
    return this.inAnyType((type) =>
      policy.json.effect === "permit"
        ? this.search.find({ ...type, applying, spared, avoiding: [sets.permit, sets.forbid] })
        : this.search.findWithAny({ ...type, applying, spared, avoiding: [sets.forbid] }, instances.permit),
    );
  }

  private fewest(policy: Policy, blockers: readonly Policy[]): readonly Policy[] {
    if (blockers.length > MOST_BLOCKERS_MINIMIZED) return blockers;
    return blockers.reduce((needed, blocker) => {
      const others = needed.filter((each) => each !== blocker);
      return this.findUse(policy, (rule) => !others.includes(rule)).outcome === "none" ? others : needed;
    }, blockers);
  }

  private inAnyType(find: (about: { type: RequestType; schema: Schema }) => SearchResult): SearchResult {
    return firstOf(this.proved.types, (type) => find({ type, schema: this.schema }));
  }
}
