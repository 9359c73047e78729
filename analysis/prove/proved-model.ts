import { type RequestType, requestTypesOf } from "../../model/decide/scope";
import type { Model } from "../../model/model";
import type { Effect, Policy } from "../../model/policies/policy-set";
import { findAction } from "../../model/schema/schema";
import type { PolicyInstance } from "./query";
import { RuleSet } from "./rule-set";
import { Search, type SearchOptions } from "./search";

export interface ProofOptions extends SearchOptions {
  /** Leaves out the links that applications could make at run time. */
  readonly declaredLinks?: boolean;
  readonly onProgress?: (done: number, total: number) => void;
}

/** A model with its rules indexed for the prover. */
export class ProvedModel {
  readonly sets: Readonly<Record<Effect, RuleSet>>;
  readonly types: readonly RequestType[];
  /** Every rule and template of each effect. The shortest come first, since they give the plainest examples. */
  readonly instances: Readonly<Record<Effect, readonly PolicyInstance[]>>;

  constructor(
    readonly model: Model,
    { declaredLinks }: ProofOptions,
  ) {
    this.sets = RuleSet.of(model);
    this.types = requestTypesOf(model.schema.actions.values());
    const of = (effect: Effect): PolicyInstance[] =>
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

  /** A template is linked to the request's own principal and resource, since that link applies if any link does. */
  instanceOf(policy: Policy): PolicyInstance {
    return {
      policy,
      schema: this.model.schema,
      link: policy.slots.length > 0 ? { template: policy, types: {} } : undefined,
    };
  }
}

/** Runs `work`, and then frees what the solver and Cedar hold for it. */
export function withSearch<Proof>(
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
