/**
 * Cedar skips a policy that fails, and the client and the authorizer then deny. So wherever a policy can fail, the
 * deployed answer may differ from the one that Cedar gives and a proof speaks of.
 */

import type { Rule } from "../../model/decide/decider";
import type { RequestType } from "../../model/decide/scope";
import type { Policy } from "../../model/policies/policy-set";
import { answerOf, type Example, exampleAsJson } from "./example";
import type { ProvedModel } from "./proved-model";
import type { PolicyInstance } from "./query";
import { firstOf, type Search, type SearchResult } from "./search";

/** A policy that can fail. With an example, `reason` is Cedar's error. Without one, it says why this is undecided. */
export interface PolicyFailure {
  readonly policy: Policy;
  readonly reason: string;
  readonly example?: Example;
}

export function describeFailure({ policy, reason, example }: PolicyFailure): string {
  const what = example ? `${policy.name} can fail` : `it is undecided whether ${policy.name} can fail`;
  return `${what}, and the client and the authorizer then deny: ${reason}`;
}

export function failureAsJson({ policy, reason, example }: PolicyFailure): object {
  return { policy: policy.name, reason, example: example && exampleAsJson(example) };
}

/** Finds which policies of a model can fail on data that fits its schema. */
export class FailureFinder {
  private readonly known = new Map<Policy, SearchResult>();

  constructor(
    private readonly proved: ProvedModel,
    private readonly search: Search,
  ) {}

  /** The policies worth checking. A link is left out if its template is listed, since it fails only where that does. */
  get candidates(): PolicyInstance[] {
    const all = [...this.proved.instances.permit, ...this.proved.instances.forbid];
    const listed = new Set(all.map(({ policy }) => policy));
    return all.filter(({ policy }) => !listed.has((policy as Rule).template as Policy));
  }

  mayFail(instance: PolicyInstance): boolean {
    return this.anywhere(instance).outcome !== "none";
  }

  /** Looks for a request on which the policy fails. `find` narrows the search within each type of request. */
  failureOf(failing: PolicyInstance, find?: (type: RequestType) => SearchResult): PolicyFailure | undefined {
    if (!this.mayFail(failing)) return undefined;
    const { policy } = failing;
    const result = find ? firstOf(this.proved.types, find) : this.anywhere(failing);
    if (result.outcome === "none") return undefined;
    if (result.outcome === "undecided") return { policy, reason: result.reason };
    const example = result.smallest();
    const names = [policy, ...example.links.filter(({ template }) => template === policy.name)].map(
      ({ name }) => `${name}: `,
    );
    const { errors } = answerOf(example, this.proved.model);
    const [reason = "an evaluation error"] = names.flatMap((name) =>
      errors.flatMap((error) => (error.startsWith(name) ? error.slice(name.length) : [])),
    );
    return { policy, reason, example };
  }

  private anywhere(failing: PolicyInstance): SearchResult {
    const { types, model } = this.proved;
    const result =
      this.known.get(failing.policy) ??
      firstOf(types, (type) => this.search.find({ type, schema: model.schema, applying: [], failing }));
    this.known.set(failing.policy, result);
    return result;
  }
}
