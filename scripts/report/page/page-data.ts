/** The report's data, which the page holds as JSON, and the ways to look a cell up in it. */

import type { CellOutcome, Column, ReportAction, ReportData, ReportEntity } from "../report-data";
import { byId } from "./dom";

/** One question and its answer. */
export interface Cell {
  readonly principal: ReportEntity;
  readonly action: ReportAction;
  readonly resource: ReportEntity;
  readonly context: string;
  readonly outcome: CellOutcome;
}

export interface PageData extends ReportData {
  /** The notes that put the totals in doubt, which the page shows beside them. */
  readonly warnings: readonly string[];
}

export const data: PageData = JSON.parse(byId("data").textContent);

/** Reads a list at a position that came from the data itself, and so is known to exist. */
export const at = <Item>(list: readonly Item[], index: number): Item => list[index] as Item;

const positions = data.actions.map(({ principals }) => new Map(principals.map((row, index) => [row, index])));

/** Returns nothing where the column's action does not apply to the row's principal. */
export function cellAt(row: number, { action, resource, context, outcomes }: Column): Cell | undefined {
  const position = at(positions, action).get(row);
  if (position === undefined) return undefined;
  return {
    principal: at(data.principals, row),
    action: at(data.actions, action),
    resource: at(data.resources, resource),
    context: at(data.contexts, context),
    outcome: at(data.outcomes, at(outcomes, position)),
  };
}

export const count = (amount: number, noun: string): string =>
  `${amount.toLocaleString("en-US")} ${noun}${amount === 1 ? "" : "s"}`;
