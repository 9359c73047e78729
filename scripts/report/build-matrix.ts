/** Asks every known question, and lays the answers out for the page. */

import type { Comparison } from "../../analysis/diff/compare";
import { type ActionAxes, countQuestions, everyQuestion } from "../../analysis/diff/known-requests";
import { type Answer, type Question, type Rule, rulesByName } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { recordText } from "../../model/entities/entity";
import type { EntityGraph } from "../../model/entities/graph";
import type { Model } from "../../model/model";
import { findAction } from "../../model/schema/schema";
import { printable } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { shortLabels } from "../output/labels";
import type { Progress } from "../output/terminal";
import { describeParty, describeRule } from "./describe";
import type { Column, Outcome, Party, ReportData, ReportPolicy, Verdict } from "./report-data";

export type Matrix = Omit<ReportData, "title" | "notes" | "base" | "api">;

export function buildMatrix(
  axes: readonly ActionAxes[],
  graph: EntityGraph,
  judge: Outcomes,
  progress: Progress,
): Matrix {
  const label = shortLabels([
    ...new Set(axes.flatMap(({ principals, resources }) => [...principals, ...resources])),
    ...graph.all.flatMap(({ parents }) => parents),
  ]);
  const actionLabel = shortLabels(axes.map(({ action }) => action.uid));
  const [principals, resources, contexts] = [new Pool<Party>(), new Pool<Party>(), new Pool<string>()];
  const place = (pool: Pool<Party>, uid: EntityUid): number =>
    pool.add(formatUid(uid), () => describeParty(uid, graph, label));

  const total = countQuestions(axes);
  let done = 0;
  const columns = axes.flatMap((axis, action) => {
    const given = axis.contexts.map((context) =>
      Object.keys(context).length > 0 ? recordText(context) : "",
    );
    const own = axis.resources.flatMap((uid) =>
      given.map(
        (text): Column => ({
          resource: place(resources, uid),
          action,
          context: contexts.add(text, () => text),
          outcomes: [],
        }),
      ),
    );
    // The questions come a principal at a time, and for each in the order of these columns.
    let asked = 0;
    for (const question of everyQuestion([axis])) {
      own[asked++ % own.length]?.outcomes.push(judge.decide(question));
      progress(++done, total);
    }
    return own;
  });
  const actions = axes.map(({ action: { uid }, principals: uids }) => ({
    text: formatUid(uid),
    label: actionLabel(uid),
    principals: uids.map((each) => place(principals, each)),
  }));
  return {
    principals: principals.items,
    resources: resources.items,
    actions,
    contexts: contexts.items,
    policies: judge.policies.items,
    outcomes: judge.outcomes.items,
    columns: columns.sort((a, b) => a.resource - b.resource),
  };
}

/** Decides questions, and keeps each distinct outcome and each deciding policy once. */
export class Outcomes {
  readonly outcomes = new Pool<Outcome>();
  readonly policies = new Pool<ReportPolicy>();
  private readonly decider: EmbeddedDecider;
  private readonly rules: ReadonlyMap<string, Rule>;
  private readonly changes = new Map<string, Pick<Outcome, "change" | "before">>();

  constructor(
    private readonly model: Model,
    private readonly entities: EntityGraph,
  ) {
    this.decider = new EmbeddedDecider(model);
    this.rules = rulesByName(model);
  }

  /** From here on, outcomes carry the gains and losses that `avp diff` would list. */
  markChanges(comparison: Comparison, base: Model): void {
    const rules = rulesByName(base);
    for (const change of ["gained", "lost"] as const) {
      for (const { question, before } of comparison[change]) {
        this.changes.set(JSON.stringify(question), { change, before: this.verdict(before, rules) });
      }
    }
  }

  /** Its position among the outcomes. */
  decide(question: Question): number {
    const action = findAction(this.model.schema, question.action);
    const isInSchema =
      action?.principalTypes.includes(question.principal.type) &&
      action.resourceTypes.includes(question.resource.type);
    const outcome: Outcome = {
      ...this.verdict(isInSchema ? this.decider.decide(question, this.entities) : undefined, this.rules),
      ...(this.changes.size > 0 && this.changes.get(JSON.stringify(question))),
    };
    return this.outcomes.add(JSON.stringify(outcome), () => outcome);
  }

  private verdict(answer: Answer | undefined, rules: ReadonlyMap<string, Rule>): Verdict {
    if (!answer) return { status: "denied", by: [], errors: [], isOutsideSchema: true };
    const deciding = (answer.by ?? []).flatMap((name) => rules.get(name) ?? []);
    const refusal = deciding.length > 0 ? "blocked" : "denied";
    return {
      status: answer.decision === "ALLOW" ? "allowed" : refusal,
      by: deciding.map((rule) => this.policies.add(rule, () => describeRule(rule))),
      errors: answer.errors.map(printable),
    };
  }
}

/** A list that holds each item once, and gives its position. */
class Pool<Item> {
  readonly items: Item[] = [];
  private readonly positions = new Map<unknown, number>();

  add(key: unknown, make: () => Item): number {
    let position = this.positions.get(key);
    if (position === undefined) {
      position = this.items.push(make()) - 1;
      this.positions.set(key, position);
    }
    return position;
  }
}
