import { type AuthorizationAnswer, CedarCrash, PreparedPolicies } from "../cedar";
import { actionEntities, EntityGraph } from "../entities/graph";
import type { Model } from "../model";
import { toPolicySet } from "../policies/policy";
import { compareText } from "../text";
import type { EntityUid } from "../uid";
import type { Answer, Decider, Question } from "./decider";
import { entitiesFor, literalsOf } from "./request-entities";

/** Decides with Cedar in this process, as a store that holds the model would. */
export class EmbeddedDecider implements Decider {
  readonly concurrency = 1;
  private readonly policies: PreparedPolicies;
  private readonly actions: EntityGraph;
  private readonly literals: readonly EntityUid[];

  constructor(model: Model) {
    this.policies = new PreparedPolicies(toPolicySet(model));
    this.actions = new EntityGraph(actionEntities(model.schema));
    this.literals = literalsOf([...model.policies, ...model.templates]);
  }

  decide(question: Question, graph: EntityGraph): Answer {
    const { principal, action, resource, context } = question;
    const entities = [
      ...entitiesFor(question, graph, this.literals),
      ...this.actions.reachableFrom([action, ...this.literals]),
    ];
    try {
      return toAnswer(this.policies.authorize({ principal, action, resource, context, entities }));
    } catch (error) {
      if (!(error instanceof CedarCrash)) throw error;
      return { decision: "DENY", by: [], errors: [error.message] };
    }
  }

  /** Frees the parsed policies. */
  release(): void {
    this.policies.release();
  }
}

function toAnswer(answer: AuthorizationAnswer): Answer {
  if (answer.type === "failure") {
    return { decision: "DENY", by: [], errors: answer.errors.map(({ message }) => message) };
  }
  const { decision, diagnostics } = answer.response;
  return {
    decision: decision === "allow" ? "ALLOW" : "DENY",
    by: diagnostics.reason.sort(compareText),
    errors: diagnostics.errors
      .map(({ policyId, error }) => `${policyId}: ${error.message}`)
      .sort(compareText),
  };
}
