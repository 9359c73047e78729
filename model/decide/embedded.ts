import { type AuthorizationAnswer, CedarCrash } from "../cedar";
import type { EntityGraph } from "../entities/graph";
import type { Model } from "../model";
import type { Schema } from "../schema/schema";
import { compareText } from "../text";
import type { Answer, Decider, Question } from "./decider";
import { lineageFinder } from "./lineage";
import { PolicySlices } from "./policy-slices";
import { rulesOf } from "./rules";
import { standingOf } from "./scope";

/** Decides with Cedar in this process, as a store that holds the model would. */
export class EmbeddedDecider implements Decider {
  readonly concurrency = 1;
  private readonly slices: PolicySlices;
  private readonly schema: Schema;

  constructor(model: Model) {
    this.slices = new PolicySlices(rulesOf(model));
    this.schema = model.schema;
  }

  decide(question: Question, graph: EntityGraph): Answer {
    const { principal, action, resource, context } = question;
    const find = lineageFinder(graph, this.schema);
    try {
      const answers = this.slices.covering(standingOf(question, find)).map(({ policies, entities }) =>
        policies.authorize({
          principal,
          action,
          resource,
          context,
          entities: entities.slice(question, find),
        }),
      );
      return combine(answers);
    } catch (error) {
      if (!(error instanceof CedarCrash)) throw error;
      return { decision: "DENY", by: [], errors: [error.message] };
    }
  }

  /** Frees the parsed policies. */
  release(): void {
    this.slices.release();
  }
}

/** Cedar's own rule, over the answers of several sets: any forbid wins, and else any permit. */
function combine(answers: readonly AuthorizationAnswer[]): Answer {
  const reasons = { allow: [] as string[], deny: [] as string[] };
  const errors: string[] = [];
  for (const answer of answers) {
    if (answer.type === "failure") {
      return { decision: "DENY", by: [], errors: answer.errors.map(({ message }) => message) };
    }
    const { decision, diagnostics } = answer.response;
    reasons[decision] = reasons[decision].concat(diagnostics.reason);
    for (const { policyId, error } of diagnostics.errors) errors.push(`${policyId}: ${error.message}`);
  }
  const isAllowed = reasons.deny.length === 0 && reasons.allow.length > 0;
  return {
    decision: isAllowed ? "ALLOW" : "DENY",
    by: (isAllowed ? reasons.allow : reasons.deny).sort(compareText),
    errors: errors.sort(compareText),
  };
}
