/** What the store said. A denial is an answer like any other. */
export interface Answer {
  /** True only for ALLOW with no errors: Cedar skips a policy that fails, and that one may be a forbid. */
  readonly allowed: boolean;
  /** The determining policies, sorted. Empty for a denial by default. */
  readonly policyIds: readonly string[];
  /** One for each policy that could not be evaluated. */
  readonly errors: readonly string[];
}

/** The store gave no answer: it was slow, throttled or unreachable, or it refused the call. See `cause`. */
export class StoreError extends Error {
  override readonly name = "StoreError";
}
