import type { CedarRecord } from "../entities/entity";
import type { EntityGraph } from "../entities/graph";
import type { EntityUid } from "../uid";

export type Decision = "ALLOW" | "DENY";

export interface Question {
  readonly principal: EntityUid;
  readonly action: EntityUid;
  readonly resource: EntityUid;
  readonly context: CedarRecord;
}

export interface Answer {
  readonly decision: Decision;
  /** The names of the determining policies, sorted. Absent where the decider cannot see them. */
  readonly by?: readonly string[];
  /** Cedar skips a policy that errors, so the decision beside an error proves nothing. */
  readonly errors: readonly string[];
}

/** Embedded Cedar, a deployed store or an HTTP API. It throws only when it could not ask. */
export interface Decider {
  decide(question: Question, entities: EntityGraph): Answer | Promise<Answer>;
  /** How many questions may be open at once. */
  readonly concurrency: number;
}
