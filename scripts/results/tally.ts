import type { Result } from "../../model/tables/run";
import type { Table } from "../../model/tables/table";

export function tally(results: readonly Result[]): { passed: number; failed: number } {
  const failed = results.filter(({ failure }) => failure !== undefined).length;
  return { passed: results.length - failed, failed };
}

export function byTable(results: readonly Result[]): Map<Table, Result[]> {
  return groupBy(results, ({ table }) => table);
}

export function groupBy<Item, Key>(
  items: Iterable<Item>,
  keyOf: (item: Item) => Key,
): Map<Key, [Item, ...Item[]]> {
  const groups = new Map<Key, [Item, ...Item[]]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
