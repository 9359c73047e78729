import type { PreparedPolicies } from "../../model/cedar";
import type { CedarRecord, Entity } from "../../model/entities/entity";
import type { EntityUid } from "../../model/uid";
import { invalid } from "./service-errors";

export interface Question {
  readonly principal?: EntityUid;
  readonly action?: EntityUid;
  readonly resource?: EntityUid;
  readonly context?: CedarRecord;
}

export interface Answer {
  readonly decision: "ALLOW" | "DENY";
  readonly determiningPolicies: readonly { policyId: string }[];
  readonly errors: readonly { errorDescription: string }[];
}

/** Cedar needs all three parts. No policy names this one, so only an unconstrained scope matches it. */
const UNSPECIFIED: EntityUid = { type: "Sandbox::Unspecified", id: "" };

/** Cedar gets no schema, because with one it would fail a request that the service answers. */
export function decide(policies: PreparedPolicies, question: Question, entities: Entity[]): Answer {
  const { principal = UNSPECIFIED, action = UNSPECIFIED, resource = UNSPECIFIED, context = {} } = question;
  const answer = policies.authorize({ principal, action, resource, context, entities });
  if (answer.type === "failure") throw invalid("/", ...answer.errors.map(({ message }) => message));
  const { decision, diagnostics } = answer.response;
  return {
    decision: decision === "allow" ? "ALLOW" : "DENY",
    determiningPolicies: diagnostics.reason.map((policyId) => ({ policyId })),
    errors: diagnostics.errors.map(({ policyId, error }) => ({
      errorDescription: `while evaluating policy ${policyId}: ${error.message}`,
    })),
  };
}
