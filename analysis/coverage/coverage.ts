/** Changes each policy in small ways, and finds the changes that leave every case's decision as it was. */

import { groupBy } from "../../model/collections";
import { rulesOf } from "../../model/decide/decider";
import { ScopeIndex, scopeOf } from "../../model/decide/scope";
import { CompiledPolicy, fillSlots } from "../../model/evaluate/compiled-policy";
import { lineagesIn, type WholeRequest, World } from "../../model/evaluate/runtime-values";
import type { Place } from "../../model/files/source";
import type { Model } from "../../model/model";
import type { Effect, Link } from "../../model/policies/policy-set";
import { type PolicyTree, treeOf } from "../../model/syntax/policy-tree";
import type { Table } from "../tables/table";
import { EquivalenceChecker } from "./equivalence";
import { type Subject, subjectsOf } from "./mutants";
import type { Mutation } from "./mutations";
import { hasSlot } from "./validator";

export interface Survivor extends Omit<Mutation, "tree"> {
  readonly policy: string;
  readonly place: Place;
  /** Why no request at all could notice the change, where that is proved. */
  readonly unnoticeable?: string;
}

export interface Coverage {
  readonly caught: number;
  /** The changes that were tried, less those that no request could notice. */
  readonly catchable: number;
  /** Rounded down, so that 100 means all. */
  readonly percent: number;
  readonly survivors: readonly Survivor[];
}

/** A case, and the names of all the permits and forbids that apply to it today. */
interface Trial extends Readonly<Record<Effect, readonly string[]>> {
  readonly request: WholeRequest;
}

/** The cases of one table, and the links that are in force for them. */
interface Round {
  readonly links: readonly Link[];
  readonly trials: readonly Trial[];
}

export function measureCoverage(
  model: Model,
  tables: readonly Table[],
  onProgress?: (done: number, total: number) => void,
): Coverage {
  const rounds = roundsOf(model, tables);
  const linked = new Set([model, ...tables].flatMap(({ links }) => links.map(({ template }) => template)));
  const prover = new EquivalenceChecker(model.schema, rulesOf(model));
  const survivors: Survivor[] = [];
  let [caught, done] = [0, 0];
  for (const subject of subjectsOf(model, linked)) {
    const { name: policy, place } = subject.item;
    const decisive = rounds.map((round) => decisiveFor(subject, round));
    for (const { kind, change, tree } of subject.mutants) {
      if (decisive.some((trials) => isNoticed(tree, trials))) caught++;
      else
        survivors.push({
          policy,
          place,
          kind,
          change,
          unnoticeable: prover.whyUnnoticeable(policy, subject.tree, tree),
        });
    }
    onProgress?.(++done, model.policies.length + model.templates.length + model.links.length);
  }
  const catchable = caught + survivors.filter(({ unnoticeable }) => !unnoticeable).length;
  const percent = catchable === 0 ? 100 : Math.floor((caught * 1000) / catchable) / 10;
  return { caught, catchable, percent, survivors };
}

/** Tables with no links of their own share a round. */
function roundsOf(model: Model, tables: readonly Table[]): Round[] {
  return [...groupBy(tables, (table) => table.links.length > 0 && table).values()].map((group) => {
    const links = [...model.links, ...group[0].links];
    const rules = rulesOf({ ...model, links }).map((rule) => ({
      rule,
      scope: scopeOf(rule.json),
      policy: new CompiledPolicy(treeOf(rule)),
    }));
    const index = new ScopeIndex(rules);
    const trials = group.flatMap(({ cases, entities }) => {
      const world = new World(entities, model.schema);
      return cases.map((asked): Trial => {
        const request = world.request(asked);
        const applying = index
          .matching(lineagesIn(request))
          .filter(({ policy }) => policy.outcome(request) === "applies");
        const names = (effect: Effect): string[] =>
          applying.flatMap(({ rule }) => (rule.json.effect === effect ? rule.name : []));
        return { request, permit: names("permit"), forbid: names("forbid") };
      });
    });
    return { links, trials };
  });
}

/** The requests whose decision is up to the subject alone: those that it applies to, and those that it does not. */
interface DecisiveTrials {
  /** For a template, the links that put it in force. */
  readonly links?: readonly Link[];
  readonly applied: readonly WholeRequest[];
  readonly passedOver: readonly WholeRequest[];
}

function decisiveFor({ item, tree }: Subject, round: Round): DecisiveTrials {
  const links = hasSlot(tree) ? round.links.filter(({ template }) => template === item.name) : undefined;
  const names = new Set((links ?? [item]).map(({ name }) => name));
  const [applied, passedOver]: [WholeRequest[], WholeRequest[]] = [[], []];
  for (const trial of round.trials) {
    const own = trial[tree.effect];
    const isOpen = tree.effect === "permit" ? trial.forbid.length === 0 : trial.permit.length > 0;
    if (isOpen && own.every((name) => names.has(name)))
      (own.length > 0 ? applied : passedOver).push(trial.request);
  }
  return { links, applied, passedOver };
}

function isNoticed(changed: PolicyTree | undefined, { links, applied, passedOver }: DecisiveTrials): boolean {
  if (!changed) return applied.length > 0;
  const policies = (links?.map((link) => fillSlots(changed, link)) ?? [changed]).map(
    (tree) => new CompiledPolicy(tree),
  );
  const applies = (request: WholeRequest): boolean =>
    policies.some((policy) => policy.outcome(request) === "applies");
  return !applied.every(applies) || passedOver.some(applies);
}
