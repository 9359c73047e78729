/** Decides a report's requests a row at a time, for the page and the CSV alike, and counts them on the way. */
import { type ActionAxes, countQuestions, rowsOf } from "../../analysis/diff/known-requests";
import type { VersionPair } from "../../analysis/diff/version-pair";
import { rulesOf } from "../../model/decide/decider";
import {
  indexRules,
  type RequestRow,
  type RowAnswer,
  RowDecider,
  summarizeRow,
} from "../../model/decide/row-decider";
import type { EntityGraph } from "../../model/entities/graph";
import { type ColumnSet, countColumns, listColumns } from "../../model/evaluate/column-sets";
import type { Model } from "../../model/model";
import { showProgress } from "../output/terminal";

/** An answer is absent if that version's schema has no such request. */
export interface ReportCell {
  readonly column: number;
  readonly answer?: RowAnswer;
  /** The change and the base's answer are there only if the base decides otherwise. */
  readonly change?: "gained" | "lost";
  readonly before?: RowAnswer;
}

export class ReportRows {
  readonly totals = { cells: 0, allowed: 0, errors: 0, gained: 0, lost: 0 };
  firstError?: string;

  /** `pair` is given for a report with `--base`. */
  constructor(
    readonly axes: readonly ActionAxes[],
    private readonly model: Model,
    readonly entities: EntityGraph,
    readonly pair?: VersionPair,
  ) {}

  /** The totals count every cell, whichever cells are asked for. */
  *decide(which: "all" | "allowed"): Generator<{ row: RequestRow; cells: ReportCell[] }> {
    const { totals, pair } = this;
    const [decider, rules] = [
      new RowDecider(this.model.schema, this.entities),
      indexRules(rulesOf(this.model)),
    ];
    const [progress, total] = [showProgress("Deciding"), countQuestions(this.axes)];
    for (const row of rowsOf(this.axes)) {
      const open = decider.open(row);
      const matches = open.match(rules);
      const { allowed, failing } = summarizeRow(matches);
      const both = pair?.open(row);
      const [changes] = both ? (pair?.changesIn(both) ?? []) : [];
      const { gained = 0n, lost = 0n } = changes ?? {};

      totals.cells += row.resources.length;
      totals.allowed += countColumns(allowed);
      totals.errors += countColumns(failing);
      totals.gained += countColumns(gained);
      totals.lost += countColumns(lost);
      const failure = this.firstError === undefined && matches.find(({ fails }) => fails !== 0n);
      if (failure) [this.firstError] = open.errorsOf(failure.rule, listColumns(failure.fails)[0] as number);

      const columns: ColumnSet = which === "all" ? (1n << BigInt(row.resources.length)) - 1n : allowed;
      const changed = (gained | lost) & columns;
      const answers = open.answers(matches, columns);
      const earlier = (changes && both?.[0].answers(changes.matches[0], changed)) ?? [];
      const before = new Map(listColumns(changed).map((column, at) => [column, earlier[at]]));
      const cells = listColumns(columns).map((column, at): ReportCell => {
        const answer = answers[at];
        if (!before.has(column)) return { column, answer };
        return {
          column,
          answer,
          change: answer?.decision === "ALLOW" ? "gained" : "lost",
          before: before.get(column),
        };
      });
      yield { row, cells };
      progress(totals.cells, total);
    }
    decider.release();
    pair?.release();
  }
}
