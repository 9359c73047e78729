/**
 * Compares columns with ids and other texts. To Cedar `007` is not `7`, and a uuid in capitals is another id. PostgreSQL
 * would take either for the same, and abort the query over a text that does not fit the column at all.
 */

import type { ColumnType } from "../filter-shapes";
import {
  arrayOf,
  canBeStored,
  FALSE,
  identifier,
  joined,
  keyword,
  parameter,
  type Sql,
  sql,
} from "./sql-text";
import type { Column } from "./table-mapping";

/** A column of one of the query's tables. */
export interface Field extends Column {
  readonly sql: Sql;
}

export const fieldOf = (alias: Sql, column: Column): Field => ({
  ...column,
  sql: sql`${alias}.${identifier(column.name)}`,
});

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const INTEGER = /^(0|-?[1-9]\d{0,18})$/;
const BITS = { smallint: 16, integer: 32, bigint: 64 };
const NATIVE_TYPES = ["uuid", "smallint", "integer", "bigint"] as const;

/** Whether a column of this type can hold a value whose text is exactly this. */
function fits(text: string, type: ColumnType): boolean {
  if (type === "text" || type === "varchar") return canBeStored(text);
  if (type === "uuid") return UUID.test(text);
  return INTEGER.test(text) && (text.length < 5 || BigInt.asIntN(BITS[type], BigInt(text)) === BigInt(text));
}

const couldBeNative = (text: string): boolean => UUID.test(text) || fits(text, "bigint");

const familyOf = (type: ColumnType): string => (type in BITS ? "integer" : type === "uuid" ? type : "text");

/**
 * Two columns that hold ids of one entity type are assumed to have the same SQL type, unless the mapping says
 * otherwise.
 */
export const areAlike = (a: Column, b: Column): boolean =>
  !a.type || !b.type || familyOf(a.type) === familyOf(b.type);

export function isSameId(a: Field, b: Field): Sql {
  return areAlike(a, b) ? sql`${a.sql} = ${b.sql}` : sql`${a.sql}::text = ${b.sql}::text`;
}

function isAnyOf(value: Sql, texts: readonly string[], type?: string): Sql {
  const [only, second] = texts;
  if (only === undefined) return FALSE;
  return (
    second === undefined
      ? sql`${value} = ${parameter(only, type)}`
      : sql`${value} = ANY (${arrayOf(texts, type)})`
  ).with({ isKeyed: true });
}

/**
 * Casts a column to text. A negated test needs no index, so it uses a form that PostgreSQL refuses for an array,
 * where a cast would match nothing in silence.
 */
export const asText = ({ sql: value }: Pick<Field, "sql">, isNegated: boolean): Sql =>
  isNegated ? sql`(${value} || '')` : sql`${value}::text`;

/** The condition that the field, or a member of it if it is an array, is one of the texts. */
export function hasText(field: Field, given: readonly string[], isNegated: boolean): Sql {
  const { type, isArray } = field;
  const texts = given.filter((text) => fits(text, type ?? "text"));
  if (texts.length === 0) return FALSE;
  if (isArray)
    return sql`${field.sql}${keyword(type ? "" : "::text[]")} && ${arrayOf(texts, type)}`.with({
      isKeyed: true,
    });
  if (type && familyOf(type) !== "text") return isAnyOf(field.sql, texts, type);
  const byText = isAnyOf(asText(field, isNegated), texts);
  if (type || isNegated || !texts.some(couldBeNative)) return byText;

  const native =
    texts.length === 1 ? sql`(${converted(field, texts)})` : sql`ANY (ARRAY(${converted(field, texts)}))`;
  return sql`CASE WHEN ${holdsText(field)} THEN ${byText} ELSE ${field.sql} = ${native} END`.with({
    isKeyed: true,
  });
}

/**
 * Builds a query for those texts that this column could hold. They have the column's own type, unless `isText` is
 * set.
 */
export function selectTexts(
  column: Column,
  given: readonly string[],
): { readonly select: Sql; readonly isText: boolean } | undefined {
  const { type } = column;
  const texts = given.filter((text) => fits(text, type ?? "text"));
  if (texts.length === 0) return undefined;
  if (!type && texts.some(couldBeNative))
    return { select: sql`(${converted(column, texts)})`, isText: false };
  const isText = familyOf(type ?? "text") === "text";
  return { select: sql`SELECT unnest(${arrayOf(texts, isText ? "text" : type)})`, isText };
}

// An index on a uuid or an integer is used only for a value of that type, and the mapping need not give a column's
// type. The functions below make PostgreSQL convert each text to the column's type itself.

/**
 * These 32 zeros are a valid uuid, whole number and text. Only a text column returns them unchanged, which reveals
 * its type.
 */
const ZEROS = keyword(`'${"0".repeat(32)}'`);

const zerosOf = ({ table, name }: Column): Sql =>
  sql`COALESCE((NULL::${table}).${identifier(name)}, ${ZEROS})`;

/**
 * Tests whether a column is of text. The planner evaluates this in advance, and drops the branch that does not apply.
 */
const holdsText = (column: Column): Sql => sql`${zerosOf(column)}::text = ${ZEROS}`;

/** Converts texts to the column's type. The LIMIT tells the planner how many rows to expect. */
function converted(column: Column, texts: readonly string[]): Sql {
  return sql`SELECT ${identifier(column.name)} FROM jsonb_populate_recordset(NULL::${column.table}, ${asRows(column, texts)}) LIMIT ${keyword(String(texts.length))}`;
}

/** Builds JSON with one row of the table for each text that fits the column. */
function asRows(column: Column, texts: readonly string[]): Sql {
  const key = JSON.stringify(column.name);
  const rows = (chosen: readonly string[]): Sql =>
    chosen.length === 0
      ? keyword("'[]'")
      : parameter(`[${chosen.map((text) => `{${key}:${JSON.stringify(text)}}`)}]`);
  const narrower = NATIVE_TYPES.flatMap((type) => {
    const fitting = texts.filter((text) => fits(text, type));
    return fitting.length === texts.length ? [] : sql`WHEN ${keyword(`'${type}'`)} THEN ${rows(fitting)}`;
  });
  return sql`(CASE pg_typeof(${zerosOf(column)})::text ${joined(narrower, " ")} ELSE ${rows(texts)} END)::jsonb`;
}
