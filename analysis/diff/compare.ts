/** Lists who can do something in one model that they could not do in another, and why. */

import type { Answer, Question, Rule } from "../../model/decide/decider";
import { type RequestRow, type RowAnswer, summarizeRow } from "../../model/decide/row-decider";
import {
  type ColumnSet,
  columnSetOf,
  countColumns,
  listColumns,
  without,
} from "../../model/evaluate/column-sets";
import { LIMITS } from "../../model/limits";
import type { Model } from "../../model/model";
import { isSameSchema } from "../../model/schema/schema";
import type { EntityUid } from "../../model/uid";
import { findStoredDataRisks, type StoredDataRisk } from "../restrictions/stored-data";
import type { Edit } from "./edits";
import { type ActionAxes, countQuestions, rowsOf, type SampleData } from "./known-requests";
import { findUncompared, type Uncompared } from "./uncompared";
import {
  CHANGE_KINDS,
  type ChangeKind,
  mapBoth,
  matchBoth,
  type RowChanges,
  VersionPair,
} from "./version-pair";

export interface Cause {
  readonly rule: Rule;
  readonly verb: "now permits" | "no longer permits" | "now forbids" | "no longer forbids";
  /** Empty if the rule is unchanged, and only the schema around it has changed. */
  readonly edits: readonly Edit[];
}

export interface Difference {
  readonly question: Question;
  /** An answer is absent if that version's schema has no such request. */
  readonly before?: Answer;
  readonly after?: Answer;
  readonly causes: readonly Cause[];
}

export interface Comparison {
  readonly gained: readonly Difference[];
  readonly lost: readonly Difference[];
  /** Requests that are decided alike, but with errors. Cedar skips a policy that fails, which could hide a change. */
  readonly uncertain: readonly Difference[];
  /** Present only if too many requests differ to list them all. The lists then hold the first few for each edit. */
  readonly totals?: Readonly<Record<ChangeKind, number>>;
  readonly withoutEffect: readonly Edit[];
  readonly uncompared: readonly Uncompared[];
  readonly isSchemaChanged: boolean;
  readonly storedData: readonly StoredDataRisk[];
  /** The requests that were compared. `total` is their number. */
  readonly axes: readonly ActionAxes[];
  readonly total: number;
}

/** `mostListed` is how many differences the lists may hold before they are cut down to examples. */
export function compareModels(
  released: Model,
  head: Model,
  known: SampleData,
  onProgress?: (done: number, total: number) => void,
  mostListed: number = LIMITS.tableCells,
): Comparison {
  const pair = new VersionPair(released, head, known);
  const axes = pair.axes();
  const total = countQuestions(axes);
  const { rows, totals } = findChangedRows(pair, axes, mostListed, (done) => onProgress?.(done, total));
  const { effective, ...lists } = listDifferences(pair, rows, totals ? "examples" : "all");
  pair.release();

  const uncompared = findUncompared(pair);
  const accountedFor = new Set([...effective, ...uncompared].map(({ name }) => name));
  const isSchemaChanged = !isSameSchema(released.schema, head.schema);
  return {
    ...lists,
    totals,
    withoutEffect: pair.edits.filter(({ name }) => !accountedFor.has(name)),
    uncompared,
    isSchemaChanged,
    storedData: isSchemaChanged ? findStoredDataRisks(released.schema, head) : [],
    axes,
    total,
  };
}

/** The columns of one row that differ in one way. */
interface ChangedRow {
  readonly row: RequestRow;
  readonly rules: RowChanges["rules"];
  readonly kind: ChangeKind;
  readonly all: ColumnSet;
  readonly examples: ColumnSet;
}

/** Counts the differences without making an object for each, since there may be tens of millions. */
function findChangedRows(
  pair: VersionPair,
  axes: readonly ActionAxes[],
  mostListed: number,
  onProgress: (done: number) => void,
): { rows: ChangedRow[]; totals: Comparison["totals"] } {
  const [rows, totals] = [[] as ChangedRow[], { gained: 0, lost: 0, uncertain: 0 }];
  const isTooMany = (): boolean => totals.gained + totals.lost + totals.uncertain > mostListed;
  const picker = new ExamplePicker(pair, mostListed);
  let done = 0;
  for (const row of rowsOf(axes)) {
    for (const changes of pair.changesIn(pair.open(row))) {
      for (const kind of CHANGE_KINDS.filter((each) => changes[each] !== 0n)) {
        totals[kind] += countColumns(changes[kind]);
        const examples = picker.pick(changes, kind);
        if (examples !== 0n || !isTooMany())
          rows.push({ row, rules: changes.rules, kind, all: changes[kind], examples });
      }
    }
    done += row.resources.length;
    onProgress(done);
  }
  return { rows, totals: isTooMany() ? totals : undefined };
}

const MOST_EXAMPLES_AN_EDIT = 1000;

/** Picks the first few differences that each edit has a part in, so that a sweeping edit cannot hide a small one. */
class ExamplePicker {
  private readonly picked = new Map<string, number>();
  private readonly editNames = new Map<Rule, string>();
  private readonly quota: number;

  constructor(
    private readonly pair: VersionPair,
    mostListed: number,
  ) {
    const share = Math.ceil(mostListed / 10 / (pair.edits.length + 1));
    this.quota = Math.max(1, Math.min(MOST_EXAMPLES_AN_EDIT, share));
  }

  pick(changes: RowChanges, kind: ChangeKind): ColumnSet {
    const { matches, [kind]: columns } = changes;
    // An edited permit is no cause of a loss that a forbid explains, so losses with no forbid get their own examples.
    const forbidden = columns & summarizeRow(matches[1]).forbidden;
    let examples = this.take(kind, columns);
    for (const [side, own] of matches.entries()) {
      for (const { rule, holds, fails } of own) {
        const names =
          this.editNames.get(rule) ?? JSON.stringify(this.pair.editsTo(rule).map(({ name }) => name));
        this.editNames.set(rule, names);
        if (names === "[]") continue;
        const involved = columns & (kind === "uncertain" ? holds | fails : holds);
        examples |= this.take(`${kind} ${side} forbidden ${names}`, involved & forbidden);
        examples |= this.take(`${kind} ${side} ${names}`, without(involved, forbidden));
      }
    }
    return examples;
  }

  private take(key: string, columns: ColumnSet): ColumnSet {
    const taken = columns === 0n ? this.quota : (this.picked.get(key) ?? 0);
    if (taken >= this.quota) return 0n;
    const first = listColumns(columns).slice(0, this.quota - taken);
    this.picked.set(key, taken + first.length);
    return columnSetOf(first);
  }
}

/** Lists the differences in the order of `everyQuestion`. `effective` has the edits that are a cause of any. */
function listDifferences(
  pair: VersionPair,
  rows: readonly ChangedRow[],
  which: "all" | "examples",
): Record<ChangeKind, Difference[]> & { effective: Set<Edit> } {
  const lists: Record<ChangeKind, Difference[]> = { gained: [], lost: [], uncertain: [] };
  const effective = new Set<Edit>();
  // Many requests share one pair of answers, and so one list of causes.
  const knownCauses = new Map<RowAnswer | undefined, Map<RowAnswer | undefined, Cause[]>>();
  const causesFor = (before?: RowAnswer, after?: RowAnswer): Cause[] => {
    if (!knownCauses.has(before)) knownCauses.set(before, new Map());
    let causes = knownCauses.get(before)?.get(after);
    if (!causes) {
      causes = causesOf(pair, before, after);
      knownCauses.get(before)?.set(after, causes);
      for (const edit of causes.flatMap(({ edits }) => edits)) effective.add(edit);
    }
    return causes;
  };

  for (const run of runsOfOnePrincipal(rows)) {
    const cells = run.flatMap(({ row, rules, kind, [which]: columns }) => {
      const { principal, action, resources, context } = row;
      const open = pair.open(row);
      const [was, is] = mapBoth(matchBoth(open, rules, columns), (own, side) =>
        open[side].answers(own, columns),
      );
      return listColumns(columns).map((column, at) => {
        const [before, after] = [was[at], is[at]];
        const question = { principal, action, resource: resources[column] as EntityUid, context };
        return { column, kind, difference: { question, before, after, causes: causesFor(before, after) } };
      });
    });
    if (run.length > 1) cells.sort((a, b) => a.column - b.column);
    for (const { kind, difference } of cells) lists[kind].push(difference);
  }
  return { ...lists, effective };
}

/** Groups the neighbouring rows that differ only in their context. */
function runsOfOnePrincipal(rows: readonly ChangedRow[]): ChangedRow[][] {
  const runs: ChangedRow[][] = [];
  for (const each of rows) {
    const last = runs.at(-1)?.[0]?.row;
    if (last?.principal === each.row.principal && last.action === each.row.action) runs.at(-1)?.push(each);
    else runs.push([each]);
  }
  return runs;
}

/** A forbid that came or went is the cause. Beside it, a permit counts as a cause only if it has changed as well. */
function causesOf(pair: VersionPair, before?: RowAnswer, after?: RowAnswer): Cause[] {
  const isGain = after?.decision === "ALLOW";
  if (isGain === (before?.decision === "ALLOW")) return [];
  const causes = (answer: RowAnswer | undefined, verb: Cause["verb"]): Cause[] =>
    (answer?.deciding ?? []).map((rule) => ({ rule, verb, edits: pair.editsTo(rule) }));
  const forbids = isGain ? causes(before, "no longer forbids") : causes(after, "now forbids");
  const permits = isGain ? causes(after, "now permits") : causes(before, "no longer permits");
  const cameOrWent = ({ edits }: Cause): boolean =>
    edits.some(({ change }) => isGain || change === "removed");
  return forbids.length > 0 ? [...forbids, ...permits.filter(cameOrWent)] : permits;
}
