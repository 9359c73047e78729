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
import { type MutatedItem, type Mutation, mutatedItemsOf } from "./mutations";
import { hasSlot } from "./validator";

export interface Survivor extends Omit<Mutation, "tree"> {
  readonly policy: string;
  readonly place: Place;
  /** The reason why no possible request could notice the change, if that is proved. */
  readonly unnoticeable?: string;
}

export interface Coverage {
  readonly caught: number;
  /** The number of changes that were tried, less those that no request could notice. */
  readonly catchable: number;
  /** The percentage is rounded down, so that 100 means every change. */
  readonly percent: number;
  readonly survivors: readonly Survivor[];
}

/** A table's case, with the names of the permits and forbids that apply to it today. */
interface DecidedCase extends Readonly<Record<Effect, readonly string[]>> {
  readonly request: WholeRequest;
}

/** Cases for which the same links are in force. */
interface CaseGroup {
  readonly links: readonly Link[];
  readonly decided: readonly DecidedCase[];
}

export function measureCoverage(
  model: Model,
  tables: readonly Table[],
  onProgress?: (done: number, total: number) => void,
): Coverage {
  const groups = groupCases(model, tables);
  const linked = new Set([model, ...tables].flatMap(({ links }) => links.map(({ template }) => template)));
  const equivalence = new EquivalenceChecker(model.schema, rulesOf(model));
  const survivors: Survivor[] = [];
  let [caught, done] = [0, 0];
  for (const subject of mutatedItemsOf(model, linked)) {
    const { name: policy, place } = subject.item;
    const decisive = groups.map((group) => decisiveFor(subject, group));
    for (const { kind, change, tree } of subject.mutants) {
      if (decisive.some((decided) => isNoticed(tree, decided))) caught++;
      else
        survivors.push({
          policy,
          place,
          kind,
          change,
          unnoticeable: equivalence.whyUnnoticeable(policy, subject.tree, tree),
        });
    }
    onProgress?.(++done, model.policies.length + model.templates.length + model.links.length);
  }
  const catchable = caught + survivors.filter(({ unnoticeable }) => !unnoticeable).length;
  const percent = catchable === 0 ? 100 : Math.floor((caught * 1000) / catchable) / 10;
  return { caught, catchable, percent, survivors };
}

/** All the tables that have no links of their own form one group. */
function groupCases(model: Model, tables: readonly Table[]): CaseGroup[] {
  return [...groupBy(tables, (table) => table.links.length > 0 && table).values()].map((own) => {
    const links = [...model.links, ...own[0].links];
    const rules = rulesOf({ ...model, links }).map((rule) => ({
      rule,
      scope: scopeOf(rule.json),
      policy: new CompiledPolicy(treeOf(rule)),
    }));
    const index = new ScopeIndex(rules);
    const decided = own.flatMap(({ cases, entities }) => {
      const world = new World(entities, model.schema);
      return cases.map((asked): DecidedCase => {
        const request = world.request(asked);
        const applying = index
          .matching(lineagesIn(request))
          .filter(({ policy }) => policy.outcome(request) === "applies");
        const names = (effect: Effect): string[] =>
          applying.flatMap(({ rule }) => (rule.json.effect === effect ? rule.name : []));
        return { request, permit: names("permit"), forbid: names("forbid") };
      });
    });
    return { links, decided };
  });
}

/** The requests whose decision depends on one policy alone, split by whether that policy applies to them today. */
interface DecisiveCases {
  /** For a template, the links that put it in force. */
  readonly links?: readonly Link[];
  readonly applied: readonly WholeRequest[];
  readonly passedOver: readonly WholeRequest[];
}

function decisiveFor({ item, tree }: MutatedItem, group: CaseGroup): DecisiveCases {
  const links = hasSlot(tree) ? group.links.filter(({ template }) => template === item.name) : undefined;
  const names = new Set((links ?? [item]).map(({ name }) => name));
  const [applied, passedOver]: [WholeRequest[], WholeRequest[]] = [[], []];
  for (const each of group.decided) {
    const own = each[tree.effect];
    const isOpen = tree.effect === "permit" ? each.forbid.length === 0 : each.permit.length > 0;
    if (isOpen && own.every((name) => names.has(name)))
      (own.length > 0 ? applied : passedOver).push(each.request);
  }
  return { links, applied, passedOver };
}

function isNoticed(changed: PolicyTree | undefined, { links, applied, passedOver }: DecisiveCases): boolean {
  if (!changed) return applied.length > 0;
  const policies = (links?.map((link) => fillSlots(changed, link)) ?? [changed]).map(
    (tree) => new CompiledPolicy(tree),
  );
  const applies = (request: WholeRequest): boolean =>
    policies.some((policy) => policy.outcome(request) === "applies");
  return !applied.every(applies) || passedOver.some(applies);
}
