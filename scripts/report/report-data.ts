import type { DescribedProof } from "../diff/change-proof";

/** All that the page knows. Its texts are ready to show, and its numbers are positions in these lists. */
export interface ReportData {
  readonly title: string;
  /** What the report covers and what it leaves out, a sentence each. */
  readonly notes: readonly string[];
  /** What `--base` named. */
  readonly base?: string;
  /** The changes to the API, which no cell shows. */
  readonly api: readonly string[];
  readonly proof?: DescribedProof;
  readonly principals: readonly Party[];
  readonly resources: readonly Party[];
  readonly actions: readonly ReportAction[];
  /** As Cedar writes a record, with "" for the empty one. */
  readonly contexts: readonly string[];
  readonly policies: readonly ReportPolicy[];
  /** Cells share these, which keeps a large report small. */
  readonly outcomes: readonly Outcome[];
  /** Those of one resource stand together. */
  readonly columns: readonly Column[];
}

interface Named {
  /** Cedar's full text. */
  readonly text: string;
  readonly label: string;
}

export interface Party extends Named {
  /** Its type, without the namespace. */
  readonly kind: string;
  /** All that it is in, nearest first. */
  readonly groups: readonly string[];
  readonly attributes: readonly (readonly [name: string, value: string])[];
}

export interface ReportAction extends Named {
  /** Those that it applies to. */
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
  /** One for each of the action's principals. */
  readonly outcomes: number[];
}

/** A request is blocked by a forbid, and denied for want of a permit. */
export type Status = "allowed" | "denied" | "blocked";

export interface Verdict {
  readonly status: Status;
  readonly by: readonly number[];
  readonly errors: readonly string[];
  /** Only the other version's schema has this request. */
  readonly isOutsideSchema?: true;
}

export interface Outcome extends Verdict {
  /** Both are there only where the base decides otherwise. */
  readonly change?: "gained" | "lost";
  readonly before?: Verdict;
}
