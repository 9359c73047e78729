import type { Verdict } from "../report-data";
import { at, cellAt, data } from "./page-data";
import type { Selection } from "./page-filters";

function reason({ status, by, isOutsideSchema }: Verdict): string {
  if (isOutsideSchema) return "The schema has no such request";
  if (status === "denied") return "No policy allows it";
  const names = by.map((policy) => at(data.policies, policy).name).join(", ");
  return `${status === "allowed" ? "Allowed" : "Blocked"} by ${names}`;
}

/**
 * Writes the selected cells, one on each line. Every field begins with a type's name, a brace or a fixed word, so a
 * spreadsheet never takes an id for a formula, a number or a date.
 */
export function toCsv({ rows, columns, admits }: Selection): string {
  // Some spreadsheets split at semicolons, where the text after one would begin a new field.
  const guarded = (text: string): string => text.replaceAll(";", "\\u{3b}");
  const verdict = (given: Verdict): string[] => [
    given.status === "allowed" ? "ALLOW" : "DENY",
    reason(given),
  ];
  const line = (fields: readonly string[]): string =>
    `${fields.map((field) => `"${guarded(field).replaceAll('"', '""')}"`).join(",")}\r\n`;

  const hasBase = data.base !== undefined;
  const header = ["principal", "action", "resource", "context", "decision", "reason", "errors"];
  // The byte order mark tells Excel that this is UTF-8.
  const lines = [
    "\ufeff",
    line([...header, ...(hasBase ? ["change", "decision before", "reason before"] : [])]),
  ];
  for (const row of rows) {
    for (const column of columns) {
      const cell = cellAt(row, column);
      if (!cell || !admits(cell.outcome)) continue;
      const { principal, action, resource, context, outcome } = cell;
      const errors = outcome.errors.map((error) => `Failed: ${error}`).join(" | ");
      const change = [outcome.change ?? "", ...(outcome.before ? verdict(outcome.before) : ["", ""])];
      const question = [principal.text, action.text, resource.text, context];
      lines.push(line([...question, ...verdict(outcome), errors, ...(hasBase ? change : [])]));
    }
  }
  return lines.join("");
}
