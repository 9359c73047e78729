/** Every way that a request can end, and the status that the caller gets for it. */
export const STATUS = {
  allowed: 200,
  "no-token": 401,
  "bad-token": 401,
  denied: 403,
  "policy-error": 403,
  "unmapped-route": 403,
  "unusable-request": 403,
  "unusable-claim": 403,
  "unknown-resource": 403,
  "unknown-principal": 403,
  "unusable-entity": 403,
  "keys-unavailable": 500,
  "entities-unavailable": 500,
  "store-unavailable": 500,
  "mixed-versions": 500,
  "internal-error": 500,
} as const;

export type Reason = keyof typeof STATUS;

export const decisionOf = (reason: Reason): "ALLOW" | "DENY" | "ERROR" =>
  STATUS[reason] === 200 ? "ALLOW" : STATUS[reason] === 500 ? "ERROR" : "DENY";

/** Ends a request without an answer from the store. Its message goes to the log, so it never quotes a token. */
export class Refusal extends Error {
  constructor(
    readonly reason: Exclude<Reason, "allowed">,
    message: string,
    /** The message with a stored value in it, which only `logInputs` may show. */
    readonly withValues = message,
  ) {
    super(message);
  }
}

/** Makes a `catch` handler that reports any error as this outage. */
export const outage =
  (reason: Reason & `${string}-unavailable`) =>
  (error: Error): never => {
    throw new Refusal(reason, error.message);
  };
