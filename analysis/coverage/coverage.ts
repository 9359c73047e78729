/** Changes each policy in small ways, and finds the changes that leave every case's decision as it was. */

import { type Rule, rulesOf } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { isInScope, lineageFinder, lineagesOf, type RequestLineage, scopeOf } from "../../model/decide/scope";
import type { EntityGraph } from "../../model/entities/graph";
import type { Place } from "../../model/files/source";
import type { Model } from "../../model/model";
import type { Effect } from "../../model/policies/policy-set";
import type { Schema } from "../../model/schema/schema";
import type { Case, Table } from "../tables/table";
import { EquivalenceChecker } from "./equivalence";
import { type Mutant, type Subject, subjectsOf } from "./mutants";

export interface Survivor extends Omit<Mutant, "rules"> {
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
  readonly asked: Case;
  readonly entities: EntityGraph;
  readonly lineages: RequestLineage;
}

export function measureCoverage(
  model: Model,
  tables: readonly Table[],
  onProgress?: (done: number, total: number) => void,
): Coverage {
  const [rules, subjects] = [rulesOf(model), subjectsOf(model)];
  const trials = tryCases(tables, rules, model.schema);
  const prover = new EquivalenceChecker(model.schema, rules);
  const survivors: Survivor[] = [];
  let caught = 0;
  for (const [index, subject] of subjects.entries()) {
    const { name: policy, place } = subject.item;
    const hinging = decisiveFor(subject, trials);
    for (const { kind, change, rules: changed } of subject.mutants()) {
      if (isNoticed(changed, hinging, model.schema)) {
        caught++;
        continue;
      }
      const unnoticeable = prover.whyUnnoticeable(subject.rules, changed);
      survivors.push({ policy, place, kind, change, unnoticeable });
    }
    onProgress?.(index + 1, subjects.length);
  }
  const catchable = caught + survivors.filter(({ unnoticeable }) => !unnoticeable).length;
  const percent = catchable === 0 ? 100 : Math.floor((caught * 1000) / catchable) / 10;
  return { caught, catchable, percent, survivors };
}

function deciderOf(policies: readonly Rule[], schema: Schema): EmbeddedDecider {
  return new EmbeddedDecider({ schema, policies, templates: [], links: [] });
}

/** Cedar names only the policies that win, so permits and forbids are asked apart. */
function tryCases(tables: readonly Table[], rules: readonly Rule[], schema: Schema): Trial[] {
  const only = (effect: Effect): EmbeddedDecider =>
    deciderOf(
      rules.filter(({ json }) => json.effect === effect),
      schema,
    );
  const [permits, forbids] = [only("permit"), only("forbid")];
  const trials = tables.flatMap(({ cases, entities }) =>
    cases.map((asked) => {
      const [permit, forbid] = [permits.decide(asked, entities), forbids.decide(asked, entities)];
      return {
        asked,
        entities,
        lineages: lineagesOf(asked, lineageFinder(entities, schema)),
        permit: permit.by ?? [],
        forbid: forbid.by ?? [],
      };
    }),
  );
  permits.release();
  forbids.release();
  return trials;
}

/** The trials whose decision is up to the subject alone: those that it applies to, and those that it does not. */
interface DecisiveTrials {
  readonly applied: readonly Trial[];
  readonly passedOver: readonly Trial[];
}

function decisiveFor({ rules }: Subject, trials: readonly Trial[]): DecisiveTrials {
  const effect = rules[0]?.json.effect ?? "permit";
  const names = new Set(rules.map(({ name }) => name));
  const [applied, passedOver]: [Trial[], Trial[]] = [[], []];
  for (const trial of trials) {
    const isOpen = effect === "permit" ? trial.forbid.length === 0 : trial.permit.length > 0;
    if (!isOpen || !trial[effect].every((name) => names.has(name))) continue;
    (trial[effect].length > 0 ? applied : passedOver).push(trial);
  }
  return { applied, passedOver };
}

function isNoticed(
  changed: readonly Rule[],
  { applied, passedOver }: DecisiveTrials,
  schema: Schema,
): boolean {
  if (changed.length === 0) return applied.length > 0;
  const decider = deciderOf(changed, schema);
  const scopes = changed.map(({ json }) => scopeOf(json));
  const differs = ({ asked, entities, lineages }: Trial, didApply: boolean): boolean => {
    if (!scopes.some((scope) => isInScope(scope, lineages))) return didApply;
    const { by = [] } = decider.decide(asked, entities);
    return by.length > 0 !== didApply;
  };
  const noticed =
    applied.some((trial) => differs(trial, true)) || passedOver.some((trial) => differs(trial, false));
  decider.release();
  return noticed;
}
