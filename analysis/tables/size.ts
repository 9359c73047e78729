import type { Place } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { LIMITS } from "../../model/limits";
import { count } from "../../model/text";

/** Asked before a table's cases are built, so that refusing costs nothing. */
export function isWithinCellLimit(cells: number, place: Place, findings: Findings): boolean {
  if (cells <= LIMITS.tableCells) return true;
  const message = `the table has ${count(cells, "cell")}, over the limit of ${count(LIMITS.tableCells, "cell")}`;
  findings.error(place, message, "split it, and run the parts one at a time");
  return false;
}
