/** Numbers, dates and addresses as SQL, with Cedar's own meaning. */
import { isOneOf } from "../../../model/collections";
import {
  ADDRESS_RANGES,
  DURATION_UNITS,
  type ExtensionValue,
  extensionText,
  MILLISECONDS,
  YEAR_0,
  YEAR_10000,
} from "../../../model/evaluate/extension-values";
import { type Kind, kindOf } from "../../../model/evaluate/open-operators";
import type { Value } from "../../../model/evaluate/runtime-values";
import type { MethodName } from "../../../model/syntax/expression";
import type { Field } from "./id-columns";
import { and, arrayOf, keyword, or, parameter, type Sql, sql } from "./sql-text";

/** A value that depends on the row: a column, or a `computed` number. A computed time is in milliseconds. */
export type Scalar = { readonly kind: Kind } & ({ readonly field: Field } | { readonly computed: Sql });

export type ScalarOperand = Scalar | { readonly known: Value };

const CASTS: Partial<Record<Kind, string>> = {
  Long: "bigint",
  datetime: "bigint",
  duration: "bigint",
  decimal: "numeric",
  ipaddr: "inet",
};

function textOf(value: Value): string {
  const kind = kindOf(value);
  if (kind === "decimal" || kind === "ipaddr") return extensionText(value as ExtensionValue);
  return String(typeof value === "object" ? (value as ExtensionValue).amount : value);
}

/**
 * Times are cut to whole milliseconds, since PostgreSQL keeps microseconds that an application's `Date` and Cedar
 * never see.
 */
export function sqlOf(operand: ScalarOperand): Sql {
  if ("known" in operand)
    return typeof operand.known === "boolean"
      ? keyword(String(operand.known))
      : parameter(textOf(operand.known), CASTS[kindOf(operand.known)]);
  if ("computed" in operand) return operand.computed;
  const { kind, field } = operand;
  if (kind === "datetime" || kind === "duration")
    return sql`floor(extract(epoch FROM ${field.sql})::numeric * 1000)`;
  return kind === "ipaddr" ? sql`${field.sql}::inet` : field.sql;
}

export type Comparison = "=" | "<" | "<=" | ">" | ">=";

const MIRRORED = { "=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<=" } as const;

export function compare(left: ScalarOperand, op: Comparison, right: ScalarOperand): Sql {
  if ("known" in left && !("known" in right)) return compare(right, MIRRORED[op], left);
  const time =
    "field" in left && left.kind === "datetime" && "known" in right
      ? BigInt((right.known as ExtensionValue).amount)
      : undefined;
  if (!("field" in left) || time === undefined || time < YEAR_0 || time >= YEAR_10000)
    return sql`${sqlOf(left)} ${keyword(op)} ${sqlOf(right)}`.with({
      isKeyed: op === "=" && "field" in left && "known" in right,
    });

  // The column is compared as it is, so that its index is used. The bound counts from the column type's own epoch,
  // which reads a time without a zone as UTC.
  const bound = (sign: "<" | ">=", ms: bigint): Sql => {
    const since = parameter(
      `${ms / MILLISECONDS.h} hours ${ms % MILLISECONDS.h >= 0n ? "+" : ""}${ms % MILLISECONDS.h} milliseconds`,
      "interval",
    );
    return sql`${left.field.sql} ${keyword(sign)} CASE WHEN FALSE THEN ${left.field.sql} ELSE 'epoch' END + ${since}`;
  };
  if (op === "=") return and(bound(">=", time), bound("<", time + 1n));
  return bound(op.startsWith("<") ? "<" : ">=", op === "<=" || op === ">" ? time + 1n : time);
}

export function isAnyValue(scalar: Scalar, values: readonly Value[]): Sql {
  if (values.length <= 1 || scalar.kind === "Boolean")
    return or(values.map((known) => compare(scalar, "=", { known })));
  return sql`${sqlOf(scalar)} = ANY (${arrayOf(values.map(textOf), CASTS[scalar.kind])})`.with({
    isKeyed: "field" in scalar,
  });
}

/**
 * An overflow fails only one policy in Cedar, but would abort the whole query in a bigint. So arithmetic uses
 * `numeric`, and this range check follows each step.
 */
export const fitsLong = (number: Sql): Sql =>
  sql`${number} BETWEEN -9223372036854775808 AND 9223372036854775807`;

export function arithmetic(op: "+" | "-" | "*", left: ScalarOperand, right: ScalarOperand): Sql {
  return sql`(${sqlOf(left)}::numeric ${keyword(op)} ${sqlOf(right)})`;
}

const DECIMAL_COMPARISONS = {
  lessThan: "<",
  lessThanOrEqual: "<=",
  greaterThan: ">",
  greaterThanOrEqual: ">=",
} as const;
const DAY = keyword(String(MILLISECONDS.d));

/** Returns a condition for a method that gives a Boolean, and a number for any other. */
export function callMethod(name: MethodName, self: ScalarOperand, other: ScalarOperand): Sql {
  const value = sqlOf(self);
  const timeOfDay = sql`mod(mod(${value}, ${DAY}) + ${DAY}, ${DAY})`;
  if (isKeyOf(DECIMAL_COMPARISONS, name)) return compare(self, DECIMAL_COMPARISONS[name], other);
  if (isKeyOf(ADDRESS_RANGES, name))
    return or(ADDRESS_RANGES[name].map((range) => sql`${value} <<= ${keyword(`inet '${range}'`)}`));
  if (isKeyOf(DURATION_UNITS, name)) return sql`div(${value}, ${keyword(String(DURATION_UNITS[name]))})`;
  const calls: Record<typeof name, () => Sql> = {
    isInRange: () => sql`${value} <<= ${sqlOf(other)}`,
    offset: () => arithmetic("+", self, other),
    durationSince: () => arithmetic("-", self, other),
    toDate: () => sql`(${value} - ${timeOfDay})`,
    toTime: () => timeOfDay,
  };
  return calls[name]();
}

const isKeyOf = <Key extends string>(record: Record<Key, unknown>, name: string): name is Key =>
  isOneOf(Object.keys(record), name);
