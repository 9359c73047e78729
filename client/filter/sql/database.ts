/** The mapped tables, while one condition is being written over them. */
import type { Schema } from "../../../model/schema/schema";
import { printable, quote } from "../../../model/text";
import { baseName } from "../../../model/uid";
import { InputError } from "../../client-errors";
import { type Field, fieldOf, isSameId } from "./id-columns";
import { and, exists, keyword, type Sql, sql } from "./sql-text";
import type { Column, Join, Table } from "./table-mapping";

/** An entity whose id is in a column. It has an `alias` if its own row is already part of the query. */
export interface StoredEntity {
  readonly type: string;
  readonly id: Field;
  readonly alias?: Sql;
}

export class Database {
  /** The policy whose test is being written. */
  policy = "";
  /** Whether the test that is being written stands under a NOT. This changes its SQL, but never its meaning. */
  isNegated = false;
  private aliases = 0;
  private readonly prefix: string;

  constructor(
    readonly schema: Schema,
    private readonly tables: ReadonlyMap<string, Table>,
    rowAlias: string,
  ) {
    this.prefix = rowAlias.startsWith("avp") ? "_avp" : "avp";
  }

  newAlias(): Sql {
    return keyword(`${this.prefix}${++this.aliases}`);
  }

  refuse(reason: string, cure: string): never {
    throw new InputError(printable(`the policy ${quote(this.policy)} ${reason} (${cure})`));
  }

  /** Returns a type's table, or refuses the policy. `what` names the part that the policy reads, for the error. */
  tableOf(type: string, what: string): Table {
    return (
      this.tables.get(type) ??
      this.refuse(`reads ${what} of a ${baseName(type)}, which has no table`, `map tables.${baseName(type)}`)
    );
  }

  /** Returns one part of a type's mapping, or refuses the policy. `key` says where the part belongs, for the error. */
  mapped<Part>(type: string, what: string, key: string, partOf: (table: Table) => Part | undefined): Part {
    const part = partOf(this.tableOf(type, what));
    if (part !== undefined) return part;
    return this.refuse(
      `reads ${what} of a ${baseName(type)}, which is not mapped`,
      `map tables.${baseName(type)}.${key}, or give null if the database has none`,
    );
  }

  /**
   * Tests the entity's own row. The test is false without a row, since such an entity has no attributes, tags or
   * parents.
   */
  withRow({ type, id, alias }: StoredEntity, test: (alias: Sql, id: Field) => Sql): Sql {
    if (alias) return test(alias, id);
    const [{ table, id: key }, own] = [this.tables.get(type) as Table, this.newAlias()];
    return exists(sql`${table} ${own}`, and(isSameId(fieldOf(own, key), id), test(own, fieldOf(own, key))));
  }

  /** Builds the condition that one of an entity's rows in a join table passes the test. */
  someJoined({ table, key }: Join, owner: Field, test: (alias: Sql) => Sql): Sql {
    const alias = this.newAlias();
    return exists(sql`${table} ${alias}`, and(isSameId(fieldOf(alias, key), owner), test(alias)));
  }

  /** Turns the members of an array into one more table of a query. */
  unnested(array: Sql, column: Column): { readonly from: Sql; readonly member: Field } {
    const alias = this.newAlias();
    // The members of an array cannot be converted through the table's row type, so without a declared type they are text.
    return {
      from: sql`unnest(${array}) ${alias}(member)`,
      member: { ...column, type: column.type ?? "text", isArray: false, sql: sql`${alias}.member` },
    };
  }
}
