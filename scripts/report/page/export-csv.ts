import type { CellDecision } from "../report-data";
import { csvFields, csvHeader, errorsText, reasonText } from "../review-format";
import { at, cellAt, data } from "./page-data";
import type { Selection } from "./page-filters";

function decisionFields({ status, by, isOutsideSchema }: CellDecision): string[] {
  const names = isOutsideSchema ? undefined : by.map((policy) => at(data.policies, policy).name);
  return [status === "allowed" ? "ALLOW" : "DENY", reasonText(status === "allowed", names)];
}

/** Writes the selected cells, one on each line. */
export function toCsv({ rows, columns, admits }: Selection): string {
  const hasBase = data.base !== undefined;
  const lines = [csvHeader(hasBase)];
  for (const row of rows) {
    for (const column of columns) {
      const cell = cellAt(row, column);
      if (!cell || !admits(cell.outcome)) continue;
      const { principal, action, resource, context, outcome } = cell;
      const question = [principal.text, action.text, resource.text, context];
      const change = [outcome.change ?? "", ...(outcome.before ? decisionFields(outcome.before) : ["", ""])];
      const fields = [
        ...question,
        ...decisionFields(outcome),
        errorsText(outcome.errors),
        ...(hasBase ? change : []),
      ];
      lines.push(`${csvFields(...fields)}\r\n`);
    }
  }
  return lines.join("");
}
