import type { Comparison } from "../../analysis/diff/compare";
import { Version } from "../../analysis/diff/model-version";
import type { Answer, Question } from "../../model/decide/decider";
import { type Rule, rulesOf } from "../../model/decide/rules";
import type { EntityGraph } from "../../model/entities/graph";
import type { Model } from "../../model/model";
import { printable } from "../../model/text";
import { describeRule } from "./describe";
import { Pool } from "./pool";
import type { Outcome, ReportPolicy, Verdict } from "./report-data";

/** Decides questions, and keeps each distinct outcome and each deciding policy once. */
export class Outcomes {
  readonly outcomes = new Pool<Outcome>();
  readonly policies = new Pool<ReportPolicy>();
  private readonly current: Version;
  private readonly changes = new Map<string, Pick<Outcome, "change" | "before">>();

  constructor(model: Model, entities: EntityGraph) {
    this.current = new Version(model, entities, new Map());
  }

  /** From here on, outcomes carry the gains and losses that `avp diff` would list. */
  markChanges(comparison: Comparison, base: Model): void {
    const rules = new Map(rulesOf(base).map((rule) => [rule.name, rule]));
    for (const change of ["gained", "lost"] as const) {
      for (const { question, before } of comparison[change]) {
        this.changes.set(JSON.stringify(question), { change, before: this.verdict(before, rules) });
      }
    }
  }

  /** Its position among the outcomes. */
  decide(question: Question): number {
    const outcome: Outcome = {
      ...this.verdict(this.current.answer(question), this.current.rules),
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
