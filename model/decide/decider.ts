/** The types and helpers that embedded Cedar, a store and an HTTP API share as deciders. */
import { type CedarRecord, type Entity, mentionedUids } from "../entities/entity";
import type { EntityGraph } from "../entities/graph";
import { instantiate } from "../policies/deployed-form";
import type { Policies, Policy } from "../policies/policy-set";
import type { EntityUid } from "../uid";

export type Decision = "ALLOW" | "DENY";

export interface Question {
  readonly principal: EntityUid;
  readonly action: EntityUid;
  readonly resource: EntityUid;
  readonly context: CedarRecord;
}

export interface Answer {
  readonly decision: Decision;
  /** The sorted names of the determining policies. They are absent if the decider cannot see them. */
  readonly by?: readonly string[];
  /** Cedar skips a policy that fails, so a decision that comes with errors proves nothing. */
  readonly errors: readonly string[];
}

/** A decider is embedded Cedar, a deployed store or an HTTP API. `decide` throws only if it could not ask. */
export interface Decider {
  decide(question: Question, entities: EntityGraph): Answer | Promise<Answer>;
  /** How many questions may be open at once. */
  readonly concurrency: number;
}

/** A rule is a static policy, or a link that is written out as one. */
export interface Rule extends Policy {
  /** For a link, the template that it fills. */
  readonly template?: Policy;
}

export function rulesOf({ policies, templates, links }: Policies): Rule[] {
  const byName = new Map(templates.map((template) => [template.name, template]));
  const linked = links.map((link) => {
    const template = byName.get(link.template);
    if (!template) throw new Error(`the link ${link.name} has no template`);
    return { ...instantiate(template, link), description: template.description, template };
  });
  return [...policies, ...linked];
}

export const rulesByName = (policies: Policies): Map<string, Rule> =>
  new Map(rulesOf(policies).map((rule) => [rule.name, rule]));

/** Returns every entity that can bear on a question. `literals` are the entities that the policies name. */
export function entitiesFor(
  question: Question,
  graph: EntityGraph,
  literals: readonly EntityUid[],
): Entity[] {
  const { principal, resource, context } = question;
  return graph.reachableFrom([principal, resource, ...mentionedUids(context), ...literals]);
}
