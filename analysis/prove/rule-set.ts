import { type Rule, rulesOf } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import {
  actionLineage,
  isInScope,
  isWithin,
  lineageFinder,
  lineagesOf,
  type RequestType,
  type Scope,
  scopeOf,
} from "../../model/decide/scope";
import { EntityGraph } from "../../model/entities/graph";
import type { Model } from "../../model/model";
import { namedEntities } from "../../model/policies/find-reads";
import type { Effect, Policy } from "../../model/policies/policy-set";
import { mayHoldUnknown } from "../../model/policies/unknowns";
import type { Schema } from "../../model/schema/schema";
import { type EntityUid, formatUid } from "../../model/uid";
import type { Example } from "./example";

const scopes = new WeakMap<Policy, Scope>();

export function scopeIn(policy: Policy): Scope {
  const scope = scopes.get(policy) ?? scopeOf(policy.json);
  scopes.set(policy, scope);
  return scope;
}

export const hasUnknownAction = (policy: Policy): boolean =>
  scopeIn(policy).action.anyOf?.some(mayHoldUnknown) ?? false;

/** Returns false only if the policy's scope is sure to match no request of this type. */
export function mayCover(policy: Policy, type: RequestType, schema: Schema): boolean {
  const { principal, action, resource } = scopeIn(policy);
  const typesFit =
    (principal.type ?? type.principal) === type.principal &&
    (resource.type ?? type.resource) === type.resource;
  return typesFit && (isWithin(action, actionLineage(type.action, schema)) || hasUnknownAction(policy));
}

/** The policies and declared links of one effect in one model. */
export class RuleSet {
  private readonly byName: ReadonlyMap<string, Rule>;
  private readonly decider: EmbeddedDecider;
  private readonly byType = new Map<string, { rules: Rule[]; named: EntityUid[] }>();

  static of(model: Model): Record<Effect, RuleSet> {
    const rules = rulesOf(model);
    const only = (effect: Effect): RuleSet =>
      new RuleSet(
        model.schema,
        rules.filter(({ json }) => json.effect === effect),
      );
    return { permit: only("permit"), forbid: only("forbid") };
  }

  private constructor(
    readonly schema: Schema,
    readonly rules: readonly Rule[],
  ) {
    this.byName = new Map(rules.map((rule) => [rule.name, rule]));
    this.decider = new EmbeddedDecider({ schema, policies: rules, templates: [], links: [] });
  }

  /** Returns the rules that may cover a type of request, and the entities that they name and read. */
  covering(type: RequestType): { readonly rules: readonly Rule[]; readonly named: readonly EntityUid[] } {
    const key = `${type.principal} ${type.resource} ${formatUid(type.action)}`;
    const known = this.byType.get(key);
    if (known) return known;
    const rules = this.rules.filter((rule) => mayCover(rule, type, this.schema));
    const found = { rules, named: namedEntities(rules) };
    this.byType.set(key, found);
    return found;
  }

  /** Asks Cedar which of the rules apply to the example. */
  applying(example: Example): Rule[] {
    const { by = [] } = this.decider.decide(example, new EntityGraph(example.entities));
    return by.flatMap((name) => this.byName.get(name) ?? []);
  }

  inScope(example: Example): Rule[] {
    const lineages = lineagesOf(example, lineageFinder(new EntityGraph(example.entities), this.schema));
    return this.rules.filter((rule) => isInScope(scopeIn(rule), lineages));
  }

  release(): void {
    this.decider.release();
  }
}
