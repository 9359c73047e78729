import type { Answer, Question } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { type Rule, rulesOf } from "../../model/decide/rules";
import type { EntityGraph } from "../../model/entities/graph";
import type { Model } from "../../model/model";
import { printable } from "../../model/text";
import type { Outcome, ReportPolicy, Verdict } from "./data";
import { describeRule } from "./describe";
import { Pool } from "./pool";

interface Version {
  readonly decider: EmbeddedDecider;
  readonly rules: ReadonlyMap<string, Rule>;
}

/** Decides questions, and keeps each distinct outcome and each deciding policy once. */
export class Outcomes {
  readonly outcomes = new Pool<Outcome>();
  readonly policies = new Pool<ReportPolicy>();
  private readonly current: Version;
  private readonly base?: Version;

  constructor(
    private readonly entities: EntityGraph,
    model: Model,
    base?: Model,
  ) {
    this.current = versionOf(model);
    this.base = base && versionOf(base);
  }

  /** Its position among the outcomes. */
  decide(question: Question): number {
    const now = this.verdict(this.current, question);
    const before = this.base && this.verdict(this.base, question);
    const isAllowed = now.status === "allowed";
    const isChanged = before && isAllowed !== (before.status === "allowed");
    const outcome: Outcome = isChanged ? { ...now, change: isAllowed ? "gained" : "lost", before } : now;
    return this.outcomes.add(JSON.stringify(outcome), () => outcome);
  }

  private verdict({ decider, rules }: Version, question: Question): Verdict {
    const answer = decider.decide(question, this.entities);
    const deciding = (answer.by ?? []).flatMap((name) => rules.get(name) ?? []);
    return {
      status: statusOf(answer),
      by: deciding.map((rule) => this.policies.add(rule, () => describeRule(rule))),
      errors: answer.errors.map(printable),
    };
  }
}

function versionOf(model: Model): Version {
  return {
    decider: new EmbeddedDecider(model),
    rules: new Map(rulesOf(model).map((rule) => [rule.name, rule])),
  };
}

function statusOf({ decision, by = [] }: Answer): Verdict["status"] {
  if (decision === "ALLOW") return "allowed";
  return by.length > 0 ? "blocked" : "denied";
}
