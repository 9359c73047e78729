/** Lays out the answer to every known request for the report's page. */

import type { RowAnswer } from "../../model/decide/row-decider";
import { printable } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { shortLabels } from "../output/labels";
import { describeContext, describeEntity, describeRule } from "./describe";
import type {
  CellDecision,
  CellOutcome,
  Column,
  ReportData,
  ReportEntity,
  ReportPolicy,
} from "./report-data";
import type { ReportCell, ReportRows } from "./report-rows";

type Matrix = Omit<ReportData, "title" | "notes" | "base" | "api">;

export function buildMatrix(rows: ReportRows): Matrix {
  const { axes, entities } = rows;
  const label = shortLabels([
    ...new Set(axes.flatMap(({ principals, resources }) => [...principals, ...resources])),
    ...entities.all.flatMap(({ parents }) => parents),
  ]);
  const actionLabel = shortLabels(axes.map(({ action }) => action.uid));
  const [principals, resources, contexts] = [
    new Pool<ReportEntity>(),
    new Pool<ReportEntity>(),
    new Pool<string>(),
  ];
  const positionOf = (pool: Pool<ReportEntity>, uid: EntityUid): number =>
    pool.add(formatUid(uid), () => describeEntity(uid, entities, label));

  const columnsByAction = new Map(
    axes.map((axis, action) => {
      const given = axis.contexts.map(describeContext).map((text) => contexts.add(text, () => text));
      const byResource = axis.resources.map((uid) =>
        given.map(
          (context): Column => ({ resource: positionOf(resources, uid), action, context, outcomes: [] }),
        ),
      );
      return [axis.action.uid, { contexts: axis.contexts, byResource }];
    }),
  );
  const outcomes = new OutcomePool();
  for (const { row, cells } of rows.decide("all")) {
    const { contexts: given = [], byResource = [] } = columnsByAction.get(row.action) ?? {};
    const context = given.indexOf(row.context);
    for (const cell of cells) byResource[cell.column]?.[context]?.outcomes.push(outcomes.add(cell));
  }
  const actions = axes.map(({ action: { uid }, principals: uids }) => ({
    text: formatUid(uid),
    label: actionLabel(uid),
    principals: uids.map((each) => positionOf(principals, each)),
  }));
  return {
    principals: principals.items,
    resources: resources.items,
    actions,
    contexts: contexts.items,
    policies: outcomes.policies.items,
    outcomes: outcomes.distinct.items,
    columns: [...columnsByAction.values()]
      .flatMap(({ byResource }) => byResource.flat())
      .sort((a, b) => a.resource - b.resource),
  };
}

/** Keeps each distinct outcome and each deciding policy once, which keeps a large report small. */
class OutcomePool {
  readonly distinct = new Pool<CellOutcome>();
  readonly policies = new Pool<ReportPolicy>();
  private readonly unchanged = new Map<RowAnswer | undefined, number>();

  /** Returns the position of the cell's outcome. */
  add({ answer, change, before }: ReportCell): number {
    const known = change ? undefined : this.unchanged.get(answer);
    if (known !== undefined) return known;
    const outcome = { ...this.describe(answer), ...(change && { change, before: this.describe(before) }) };
    const position = this.distinct.add(JSON.stringify(outcome), () => outcome);
    if (!change) this.unchanged.set(answer, position);
    return position;
  }

  private describe(answer: RowAnswer | undefined): CellDecision {
    if (!answer) return { status: "denied", by: [], errors: [], isOutsideSchema: true };
    const refusal = answer.deciding.length > 0 ? "blocked" : "denied";
    return {
      status: answer.decision === "ALLOW" ? "allowed" : refusal,
      by: answer.deciding.map((rule) => this.policies.add(rule, () => describeRule(rule))),
      errors: answer.errors.map(printable),
    };
  }
}

/** A list that holds each item once. `add` returns the item's position. */
class Pool<Item> {
  readonly items: Item[] = [];
  private readonly positions = new Map<unknown, number>();

  add(key: unknown, make: () => Item): number {
    let position = this.positions.get(key);
    if (position === undefined) {
      position = this.items.push(make()) - 1;
      this.positions.set(key, position);
    }
    return position;
  }
}
