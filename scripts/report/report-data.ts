import type { DescribedProof } from "../diff/change-proof";

/** The data that the report's page gets. Its texts are ready to show, and its numbers are positions in these lists. */
export interface ReportData {
  readonly title: string;
  /** What the report covers and what it leaves out, a sentence each. */
  readonly notes: readonly string[];
  /** The version that `--base` named. */
  readonly base?: string;
  /** The changes to the API, which no cell shows. */
  readonly api: readonly string[];
  readonly proof?: DescribedProof;
  readonly principals: readonly ReportEntity[];
  readonly resources: readonly ReportEntity[];
  readonly actions: readonly ReportAction[];
  /** Each context as Cedar writes a record. The empty context is "". */
  readonly contexts: readonly string[];
  readonly policies: readonly ReportPolicy[];
  /** Cells refer to these by position, which keeps a large report small. */
  readonly outcomes: readonly CellOutcome[];
  /** The columns of one resource stand next to each other. */
  readonly columns: readonly Column[];
}

interface Named {
  /** The full name, as Cedar writes it. */
  readonly text: string;
  readonly label: string;
}

export interface ReportEntity extends Named {
  /** The entity's type, without its namespace. */
  readonly kind: string;
  /** The labels of every group that the entity is in, nearest first. */
  readonly groups: readonly string[];
  readonly attributes: readonly (readonly [name: string, value: string])[];
}

export interface ReportAction extends Named {
  /** The principals that the action applies to. */
  readonly principals: readonly number[];
}

export interface ReportPolicy {
  readonly name: string;
  readonly description?: string;
  readonly origin: string;
  readonly text: string;
}

export interface Column {
  readonly resource: number;
  readonly action: number;
  readonly context: number;
  /** The outcome for each of the action's principals, in their order. */
  readonly outcomes: number[];
}

/** `blocked` means that a forbid applies, and `denied` that no permit does. */
export type Status = "allowed" | "denied" | "blocked";

export interface CellDecision {
  readonly status: Status;
  readonly by: readonly number[];
  readonly errors: readonly string[];
  /** True if only the other version's schema has this request. */
  readonly isOutsideSchema?: true;
}

export interface CellOutcome extends CellDecision {
  /** `change` and `before` are present only if the base decides otherwise. */
  readonly change?: "gained" | "lost";
  readonly before?: CellDecision;
}
