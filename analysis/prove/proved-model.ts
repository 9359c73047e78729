import { type RequestType, requestTypesOf } from "../../model/decide/scope";
import type { Model } from "../../model/model";
import type { Effect, Policy } from "../../model/policies/policy-set";
import { findAction } from "../../model/schema/schema";
import type { Instance } from "./query";
import { RuleSet } from "./rule-set";
import { Search, type SearchOptions } from "./search";

export interface ProofOptions extends SearchOptions {
  /** Leaves out the links that applications could make at run time. */
  readonly declaredLinks?: boolean;
  readonly onProgress?: (done: number, total: number) => void;
}

/** One model, ready to be asked about. */
export class ProvedModel {
  readonly sets: Readonly<Record<Effect, RuleSet>>;
  readonly types: readonly RequestType[];
  /** All that could apply, the shortest first, since those give the plainest examples. */
  readonly instances: Readonly<Record<Effect, readonly Instance[]>>;

  constructor(
    readonly model: Model,
    { declaredLinks }: ProofOptions,
  ) {
    this.sets = RuleSet.of(model);
    this.types = requestTypesOf(model.schema.actions.values());
    const of = (effect: Effect): Instance[] =>
      [
        ...this.sets[effect].rules.toSorted((a, b) => a.text.length - b.text.length),
        ...(declaredLinks ? [] : model.templates.filter(({ json }) => json.effect === effect)),
      ].map((policy) => this.instanceOf(policy));
    this.instances = { permit: of("permit"), forbid: of("forbid") };
  }

  has({ principal, action, resource }: RequestType): boolean {
    const declared = findAction(this.model.schema, action);
    return Boolean(declared?.principalTypes.includes(principal) && declared.resourceTypes.includes(resource));
  }

  /** Of all the links of a template, one to the request's own principal and resource applies if any does. */
  instanceOf(policy: Policy): Instance {
    return {
      policy,
      schema: this.model.schema,
      link: policy.slots.length > 0 ? { template: policy, types: {} } : undefined,
    };
  }
}

/** Runs `work`, and then frees what the solver and Cedar hold for it. */
export function proving<Proof>(
  models: readonly ProvedModel[],
  options: ProofOptions,
  work: (search: Search) => Proof,
): Proof {
  const search = new Search(
    [...new Set(models.flatMap(({ model }) => Object.keys(model.unknowns ?? {})))],
    options,
  );
  try {
    return work(search);
  } finally {
    search.release();
    for (const { sets } of models) for (const set of Object.values(sets)) set.release();
  }
}

export const NEEDS_SCHEMA = "a proof ranges over what a schema allows, and there is none";
