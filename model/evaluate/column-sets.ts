/** Sets of a table's columns, and two indexes that find such a set without looking at each column. */
import { groupBy } from "../collections";
import { ExtensionValue, type Long } from "./extension-values";
import type { Value } from "./runtime-values";

/** Bit `n` stands for column `n`, so `&`, `|` and `^` combine thousands of columns in one step. */
export type ColumnSet = bigint;

/** Up to this many columns are quicker to set one by one than through a buffer. */
const FEW = 16;

export function columnSetOf(columns: readonly number[]): ColumnSet {
  if (columns.length <= FEW) return columns.reduce((set, column) => set | (1n << BigInt(column)), 0n);
  const bytes = Buffer.alloc((columns.reduce((a, b) => Math.max(a, b)) >> 3) + 1);
  for (const column of columns) bytes[column >> 3] = (bytes[column >> 3] as number) | (1 << (column & 7));
  return BigInt(`0x${bytes.reverse().toString("hex")}`);
}

export const without = (set: ColumnSet, other: ColumnSet): ColumnSet =>
  other === 0n ? set : set ^ (set & other);

const bytesOf = (set: ColumnSet): Buffer => {
  const digits = set.toString(16);
  return Buffer.from(digits.length % 2 === 0 ? digits : `0${digits}`, "hex").reverse();
};

/** Lists the columns in ascending order. */
export function listColumns(set: ColumnSet): number[] {
  const columns: number[] = [];
  if (set === 0n) return columns;
  const bytes = bytesOf(set);
  for (let at = 0; at < bytes.length; at++) {
    for (let rest = bytes[at] as number; rest !== 0; rest &= rest - 1)
      columns.push(at * 8 + 31 - Math.clz32(rest & -rest));
  }
  return columns;
}

const BITS_IN_BYTE = Uint8Array.from({ length: 256 }, (_, byte) => byte.toString(2).split("1").length - 1);

export function countColumns(set: ColumnSet): number {
  if (set === 0n) return 0;
  const bytes = bytesOf(set);
  let total = 0;
  for (let at = 0; at < bytes.length; at++) total += BITS_IN_BYTE[bytes[at] as number] as number;
  return total;
}

/** Finds the columns that have a key, such as the documents that have a user among their viewers. */
export class KeyIndex {
  /** The columns that were given a list of keys. The others have no value of the right type. */
  readonly indexed: ColumnSet;
  readonly withoutKeys: ColumnSet;
  /** A rare key keeps a list, because a set takes memory for every column of the table. */
  private readonly columnsByKey = new Map<string, number[] | ColumnSet>();

  constructor(keysByColumn: readonly (readonly string[] | undefined)[]) {
    const lists = new Map<string, number[]>();
    for (const [column, keys = []] of keysByColumn.entries())
      for (const key of keys) if (!lists.get(key)?.push(column)) lists.set(key, [column]);
    for (const [key, list] of lists) this.columnsByKey.set(key, list.length > FEW ? columnSetOf(list) : list);
    const all = [...keysByColumn.keys()];
    this.indexed = columnSetOf(all.filter((column) => keysByColumn[column]));
    this.withoutKeys = columnSetOf(all.filter((column) => keysByColumn[column]?.length === 0));
  }

  withAnyOf(keys: readonly string[]): ColumnSet {
    const listed: number[] = [];
    let set = 0n;
    for (const key of keys) {
      const found = this.columnsByKey.get(key);
      if (typeof found === "bigint") set |= found;
      else if (found) listed.push(...found);
    }
    return set | columnSetOf(listed);
  }

  withAllOf(keys: readonly string[]): ColumnSet {
    return keys.reduce((set, key) => set & this.withAnyOf([key]), this.indexed);
  }
}

/** More stored prefixes make a look-up quicker, and each takes a bit for every column. */
const MOST_PREFIXES = 1024;

/** Columns in the order of their values, which are all of one type. */
export class OrderIndex {
  readonly all: ColumnSet;
  private readonly stride: number;
  /** Entry `n` holds the first `n * stride` columns of the order. */
  private readonly prefixes: ColumnSet[] = [0n];

  private constructor(readonly sorted: readonly number[]) {
    this.stride = Math.ceil(sorted.length / MOST_PREFIXES);
    for (let end = this.stride; end <= sorted.length; end += this.stride)
      this.prefixes.push((this.prefixes.at(-1) ?? 0n) | columnSetOf(sorted.slice(end - this.stride, end)));
    this.all = this.first(sorted.length);
  }

  /** Makes one index for each type that has an order. A column with any other value, or none, is in no index. */
  static byType(values: readonly (Value | undefined)[]): OrderIndex[] {
    const ordered = values.flatMap((value, column): { column: number; type: string; amount: Long }[] => {
      if (typeof value === "number" || typeof value === "bigint")
        return [{ column, type: "Long", amount: value }];
      const hasOrder = value instanceof ExtensionValue && value.kind !== "ipaddr";
      return hasOrder ? [{ column, type: value.kind, amount: value.amount }] : [];
    });
    return [...groupBy(ordered, ({ type }) => type).values()].map((group) => {
      group.sort((a, b) => Number(a.amount > b.amount) - Number(a.amount < b.amount));
      return new OrderIndex(group.map(({ column }) => column));
    });
  }

  /** The columns at the start of the order that pass a test. The first column must pass, and the last must not. */
  leading(passes: (column: number) => boolean): ColumnSet {
    let [low, high] = [1, this.sorted.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (passes(this.sorted[middle] as number)) low = middle + 1;
      else high = middle;
    }
    return this.first(low);
  }

  private first(amount: number): ColumnSet {
    const whole = Math.floor(amount / this.stride);
    return (this.prefixes[whole] ?? 0n) | columnSetOf(this.sorted.slice(whole * this.stride, amount));
  }
}
