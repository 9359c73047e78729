/** What is recorded of one decision: the authorizer's line of JSON, and what the client's `onDecision` gets. */
import type { CedarRecord, Entity } from "../../model/entities/entity";
import { printableJson, shorten } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import type { Answer } from "../shapes";

/** One decision. `avp explain --log` and `avp diff --log` read it back, as one line of JSON. */
export interface DecisionEntry {
  /** The gateway's id for the request, or one that the client made up. */
  readonly requestId: string | null;
  /** The gateway's route. It is null for the client. */
  readonly route: string | null;
  /** The principal as Cedar text, or null if the request ended before it was known. */
  readonly principal: string | null;
  /** The action as Cedar text, or null if the request ended before it was known. */
  readonly action: string | null;
  /** The resource as Cedar text, or null if the request ended before it was known. */
  readonly resource: string | null;
  /** The decision is `ERROR` if no answer could be had. A policy that fails gives `DENY`. */
  readonly decision: "ALLOW" | "DENY" | "ERROR";
  /** The store's ids of the policies that determined the answer. */
  readonly determiningPolicies: readonly string[];
  /** Why the request ended as it did, such as `allowed`, `denied`, `policy-error` or `store-unavailable`. */
  readonly reason: string;
  /**
   * What exactly was wrong.
   * @default - nothing was
   */
  readonly detail?: string;
  /**
   * Whether the policy copy or the store gave the answer.
   * @default - neither did
   */
  readonly decidedBy?: "local" | "store";
  /** How long the decision took. */
  readonly latencyMs: number;
  /**
   * The context that was sent, in Cedar's JSON.
   * @default - `logInputs` is off
   */
  readonly context?: object;
  /**
   * The entities that were sent, in Cedar's JSON.
   * @default - `logInputs` is off
   */
  readonly entities?: readonly object[];
  /**
   * Says why `context` and `entities` are missing, though `logInputs` is on.
   * @default - they are not missing
   */
  readonly inputsOmitted?: string;
}

/** What is known of a decision so far. */
export interface DecisionFacts {
  requestId?: string;
  route?: string;
  principal?: EntityUid;
  action?: EntityUid;
  resource?: EntityUid;
  answer?: Answer;
  decidedBy?: DecisionEntry["decidedBy"];
  /** Why the request ended without an answer. */
  reason?: string;
  detail?: string;
  /** The detail with an attribute's value quoted in it. It is logged in place of `detail` only with `logInputs`. */
  detailWithValues?: string;
  inputs?: { readonly context: CedarRecord; readonly entities: readonly Entity[] };
}

/** The inputs must fit in one log event, and CloudWatch splits an event of over 256 KB. */
const MOST_INPUT_BYTES = 200_000;

export const reasonOf = ({ allowed, errors }: Answer): "allowed" | "denied" | "policy-error" =>
  errors.length > 0 ? "policy-error" : allowed ? "allowed" : "denied";

export function decisionEntry(
  facts: DecisionFacts,
  decision: DecisionEntry["decision"],
  latencyMs: number,
  logInputs: boolean,
): DecisionEntry {
  const text = (uid?: EntityUid): string | null => (uid ? formatUid(uid) : null);
  const { answer } = facts;
  const problems = answer?.errors.length
    ? answer.errors
    : [(logInputs && facts.detailWithValues) || facts.detail || ""];
  const detail = (logInputs ? problems : problems.map(withoutValues)).join("; ");
  const inputs =
    logInputs && facts.inputs
      ? printableJson({ context: facts.inputs.context, entities: facts.inputs.entities })
      : "{}";
  const bytes = Buffer.byteLength(inputs);
  return {
    requestId: facts.requestId ?? null,
    route: facts.route ?? null,
    principal: text(facts.principal),
    action: text(facts.action),
    resource: text(facts.resource),
    decision,
    determiningPolicies: [...(answer?.policyIds ?? [])],
    reason: answer ? reasonOf(answer) : (facts.reason ?? ""),
    ...(detail && { detail: shorten(detail, 1000) }),
    ...(facts.decidedBy && { decidedBy: facts.decidedBy }),
    latencyMs: Math.round(latencyMs * 100) / 100,
    ...(bytes > MOST_INPUT_BYTES
      ? { inputsOmitted: `too long: they take ${bytes} bytes, and a line has room for ${MOST_INPUT_BYTES}` }
      : JSON.parse(inputs)),
  };
}

/**
 * Matches the part of an error in which Cedar or the service quotes a value, as in "overflow while attempting to add
 * the values `1` and `2`".
 */
const BEFORE_A_VALUE =
  /(?<=integer overflow|extension function|does not have the tag|ValidationException).+/s;

const withoutValues = (problem: string): string =>
  problem.replace(BEFORE_A_VALUE, " (logInputs shows the rest)");
