/** Finds the requests that a change can reach. All others meet the same rules in both versions, so none is asked. */

import type { Answer, Question } from "../../model/decide/decider";
import type { CedarRecord } from "../../model/entities/entity";
import type { CompiledPolicy } from "../../model/evaluate/compiled-policy";
import {
  type EntityValue,
  RecordValue,
  type Request,
  type WholeRequest,
} from "../../model/evaluate/runtime-values";
import { findAction, haveSameActionGroups } from "../../model/schema/schema";
import type { ActionAxes } from "./known-requests";
import type { ModelVersion } from "./model-version";

interface ChangedCell {
  readonly question: Question;
  /** Each is absent where that schema has no such request, which no application could make. */
  readonly before?: Answer;
  readonly after?: Answer;
  /** An edited rule comes out otherwise here, or fails. */
  readonly isTouched: boolean;
}

/** A rule that may come out otherwise, with the resources that it could bear on. */
interface Suspect {
  /** Tells it from every other, and from itself over other resources. */
  readonly key: string;
  readonly isEdited: boolean;
  /** It was a permit and is a forbid, or the reverse, so it makes a difference wherever it applies. */
  readonly isReversed: boolean;
  readonly old?: CompiledPolicy;
  readonly now?: CompiledPolicy;
  readonly columns: readonly number[];
}

/** In the order of `everyQuestion`. `onRow` hears how many requests have been dealt with since it last did. */
export function* changedCells(
  base: ModelVersion,
  head: ModelVersion,
  axes: readonly ActionAxes[],
  onRow: (requests: number) => void,
): Generator<ChangedCell> {
  const isEdited = (name: string): boolean => head.editsTo(name).length + base.editsTo(name).length > 0;
  const isRegrouped = !haveSameActionGroups(base.world.schema, head.world.schema);
  const names = [...new Set([...base.rules.keys(), ...head.rules.keys()])].filter(
    (name) => isRegrouped || isEdited(name),
  );

  const differing = new DifferingColumns();

  for (const axis of axes) {
    const { action, principals, resources, contexts } = axis;
    const sheets = contexts.map((context) => {
      const [before, after] = [new Sheet(base, axis, context), new Sheet(head, axis, context)];
      const suspects = names.flatMap((name): Suspect[] => {
        const [old, now] = [base.compiled(name), head.compiled(name)];
        if (before.skips(old) && after.skips(now)) return [];
        const columns = [...resources.keys()].filter(
          (column) => !(before.skips(old, undefined, column) && after.skips(now, undefined, column)),
        );
        const isReversed = base.rules.get(name)?.json.effect !== head.rules.get(name)?.json.effect;
        return [
          {
            key: JSON.stringify([name, action.resourceTypes]),
            isEdited: isEdited(name),
            isReversed,
            old,
            now,
            columns,
          },
        ];
      });
      return { context, before, after, suspects };
    });

    for (const [row, principal] of principals.entries()) {
      const cells = sheets.flatMap(({ context, before, after, suspects }) => {
        const reached = reachedIn(row, before, after, suspects, differing);
        if (reached.size === 0) return [];
        const [was, is] = [before.answering(row), after.answering(row)];
        return [...reached].map(([column, isTouched]) => {
          const question = {
            principal,
            action: action.uid,
            resource: resources[column] as Question["resource"],
            context,
          };
          return { column, cell: { question, before: was(column), after: is(column), isTouched } };
        });
      });
      for (const { cell } of cells.sort((a, b) => a.column - b.column)) yield cell;
      onRow(resources.length * contexts.length);
    }
  }
}

/** The columns of a row that may differ, and for each whether an edit touches it. */
function reachedIn(
  row: number,
  before: Sheet,
  after: Sheet,
  suspects: readonly Suspect[],
  differing: DifferingColumns,
): Map<number, boolean> {
  const reached = new Map<number, boolean>();
  if (!(before.hasAll && after.hasAll)) {
    for (const column of before.resources.keys())
      if (before.has(row, column) !== after.has(row, column)) reached.set(column, false);
  }
  for (const suspect of suspects) {
    if (before.skips(suspect.old, row) && after.skips(suspect.now, row)) continue;
    for (const column of differing.of(suspect, row, before, after))
      reached.set(column, suspect.isEdited || reached.get(column) === true);
  }
  return reached;
}

const MOST_REMEMBERED = 5_000_000;

/** Most rows differ from an earlier one in nothing that a rule reads, in whatever action, and so are not tried again. */
class DifferingColumns {
  private readonly known = new Map<string, readonly number[]>();
  private size = 0;

  of(suspect: Suspect, row: number, before: Sheet, after: Sheet): readonly number[] {
    const { old, now, columns, isReversed } = suspect;
    const key = `${suspect.key} ${old?.signature(before.part(row))} | ${now?.signature(after.part(row))}`;
    const known = this.known.get(key);
    if (known) return known;
    const found = columns.filter((column) => {
      const was = old ? old.outcome(before.request(row, column)) : "skips";
      const is = now ? now.outcome(after.request(row, column)) : "skips";
      return was !== is || was === "fails" || (isReversed && was === "applies");
    });
    if (this.size < MOST_REMEMBERED) {
      this.known.set(key, found);
      this.size += found.length + key.length;
    }
    return found;
  }
}

/** The requests of one action and one context, as one version sees them: a row for each principal. */
class Sheet {
  readonly resources: readonly EntityValue[];
  /** Its schema has every one of them. */
  readonly hasAll: boolean;
  private readonly principals: readonly EntityValue[];
  private readonly action: EntityValue;
  private readonly context: RecordValue;
  private readonly knownRows: readonly boolean[];
  private readonly knownColumns: readonly boolean[];

  constructor(
    private readonly version: ModelVersion,
    { action: { uid }, principals, resources }: ActionAxes,
    context: CedarRecord,
  ) {
    const { world } = version;
    const { principalTypes = [], resourceTypes = [] } = findAction(world.schema, uid) ?? {};
    this.principals = principals.map((each) => world.entity(each));
    this.resources = resources.map((each) => world.entity(each));
    this.action = world.entity(uid);
    this.context = new RecordValue(context, world);
    this.knownRows = principals.map(({ type }) => principalTypes.includes(type));
    this.knownColumns = resources.map(({ type }) => resourceTypes.includes(type));
    this.hasAll = this.knownRows.every(Boolean) && this.knownColumns.every(Boolean);
  }

  has(row: number, column: number): boolean {
    return Boolean(this.knownRows[row] && this.knownColumns[column]);
  }

  request(row: number, column: number): WholeRequest {
    return this.part(row, column) as WholeRequest;
  }

  /** Whether a rule is sure to skip a whole row, a whole column, or with neither given, every request. */
  skips(policy: CompiledPolicy | undefined, row?: number, column?: number): boolean {
    return !policy || policy.surelySkips(this.part(row, column));
  }

  answering(row: number): (column: number) => Answer | undefined {
    const answer = this.version.answering(this.part(row));
    return (column) => (this.has(row, column) ? answer(this.request(row, column)) : undefined);
  }

  part(row?: number, column?: number): Request {
    return {
      world: this.version.world,
      principal: row === undefined ? undefined : this.principals[row],
      action: this.action,
      resource: column === undefined ? undefined : this.resources[column],
      context: this.context,
    };
  }
}
