/** What `filter` gives, and the mapping that its `toSql` takes. */
import type { Entity } from "../shapes";

/** The rows that `decide` would allow. It keeps the policies and links of the moment when it was made. */
export interface Filter<Row = Entity, Other = Entity> {
  /** With `all` or `none`, no query is needed. `some` may still match no row. */
  readonly kind: "all" | "none" | "some";
  /** For an adapter to another database. */
  readonly condition: FilterCondition;
  /** Tests one row in process. It and `entities` are read as `decide` reads them. */
  matches(row: Row, entities?: readonly Other[]): boolean;
  /** A condition for PostgreSQL. Throws `InputError` for a policy that cannot be translated, or that reads what is not mapped. */
  toSql(options: SqlOptions): SqlCondition;
}

export interface SqlOptions {
  /** By entity type. Only what the policies read has to be mapped. */
  readonly tables: Readonly<Record<string, TableMapping>>;
  /**
   * The alias of the listed table in your query.
   * @default - the table's own name
   */
  readonly as?: string;
  /**
   * The number of the first parameter in `text`, for a query that has others before it.
   * @default 1
   */
  readonly firstParameter?: number;
}

/** A condition for PostgreSQL, in parentheses. */
export interface SqlCondition {
  /** With `$1`, `$2` and so on. */
  readonly text: string;
  /** One text for each parameter. The SQL casts them, so every driver sends them alike. */
  readonly values: string[];
  /** The text cut at its parameters, for a tagged template: `sql(strings, ...values)`. */
  readonly strings: TemplateStringsArray;
}

export type ColumnType = "text" | "varchar" | "uuid" | "smallint" | "integer" | "bigint";

/** A column's name. With its type, the SQL is shorter, and an index on an array serves it. */
export type ColumnMapping =
  string | { readonly column: string; readonly type: ColumnType | `${ColumnType}[]` };

/** A table with a row for each member of a set, or for each parent. */
export interface JoinMapping {
  /** Its name, or `schema.name`. */
  readonly table: string;
  /** The column with the id of the entity that the row belongs to. */
  readonly key: ColumnMapping;
  /** The column with the member, or with the parent's id. */
  readonly value: ColumnMapping;
}

/** Where one entity type is kept. `null` says that the database has none of something that the schema allows. */
export interface TableMapping {
  /** Its name, or `schema.name`. */
  readonly table: string;
  /** The column with the entity's id. */
  readonly id: ColumnMapping;
  /**
   * By the attribute's name. NULL in a column means that the attribute is absent.
   * @default - none is mapped
   */
  readonly attributes?: Readonly<Record<string, ColumnMapping | JoinMapping | null>>;
  /**
   * By the parent's entity type.
   * @default - none is mapped
   */
  readonly parents?: Readonly<Record<string, ColumnMapping | JoinMapping | null>>;
  /**
   * A table with a row for each tag, whose `name` column has the tag's key.
   * @default - they are not mapped
   */
  readonly tags?: (JoinMapping & { readonly name: ColumnMapping }) | null;
}

/** Always true or false. A test is false wherever its term has no value, and names the policy that it comes from. */
export type FilterCondition =
  | boolean
  | { readonly op: "and" | "or" | "not"; readonly operands: readonly FilterCondition[] }
  | { readonly op: "holds" | "exists"; readonly term: FilterTerm; readonly policy: string }
  | {
      readonly op: "among" | "within";
      readonly term: FilterTerm;
      readonly type: string;
      readonly ids: readonly string[];
      readonly policy: string;
    };

/** The row, a constant, or one of Cedar's operators with its operands. */
export interface FilterTerm {
  readonly op: string;
  readonly operands?: readonly FilterTerm[];
  readonly [detail: string]: unknown;
}
