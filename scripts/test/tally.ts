import type { Result } from "../../analysis/tables/run-tables";
import type { Table } from "../../analysis/tables/table";
import { groupBy } from "../../model/collections";

export function tally(results: readonly Result[]): { passed: number; failed: number } {
  const failed = results.filter(({ failure }) => failure !== undefined).length;
  return { passed: results.length - failed, failed };
}

export function byTable(results: readonly Result[]): Map<Table, Result[]> {
  return groupBy(results, ({ table }) => table);
}
