import { groupBy } from "../../model/collections";
import type { Result } from "../../model/tables/run";
import type { Table } from "../../model/tables/table";

export function tally(results: readonly Result[]): { passed: number; failed: number } {
  const failed = results.filter(({ failure }) => failure !== undefined).length;
  return { passed: results.length - failed, failed };
}

export function byTable(results: readonly Result[]): Map<Table, Result[]> {
  return groupBy(results, ({ table }) => table);
}
