/** The mapped tables, while one condition is being written over them. */
import type { Schema } from "../../../model/schema/schema";
import { printable, quote } from "../../../model/text";
import { baseName } from "../../../model/uid";
import { InputError } from "../../client-errors";
import { type Field, fieldOf, isSameId } from "./id-columns";
import { and, exists, keyword, type Sql, sql } from "./sql-text";
import type { Column, Join, Table } from "./table-mapping";

/** An entity whose id is in a column. `alias` is there if its own row is part of the query already. */
export interface StoredEntity {
  readonly type: string;
  readonly id: Field;
  readonly alias?: Sql;
}

export class Database {
  /** The policy whose test is being written. */
  policy = "";
  /** Whether that test stands under a NOT. This changes how it is written, and never what it means. */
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

  /** `what` is the part of the entity that the policy reads. */
  tableOf(type: string, what: string): Table {
    return (
      this.tables.get(type) ??
      this.refuse(`reads ${what} of a ${baseName(type)}, which has no table`, `map tables.${baseName(type)}`)
    );
  }

  /** `key` says where in the type's mapping the part belongs. */
  mapped<Part>(type: string, what: string, key: string, partOf: (table: Table) => Part | undefined): Part {
    const part = partOf(this.tableOf(type, what));
    if (part !== undefined) return part;
    return this.refuse(
      `reads ${what} of a ${baseName(type)}, which is not mapped`,
      `map tables.${baseName(type)}.${key}, or give null if the database has none`,
    );
  }

  /** An entity that has no row has no attributes, tags or parents. */
  withRow({ type, id, alias }: StoredEntity, test: (alias: Sql, id: Field) => Sql): Sql {
    if (alias) return test(alias, id);
    const [{ table, id: key }, own] = [this.tables.get(type) as Table, this.newAlias()];
    return exists(sql`${table} ${own}`, and(isSameId(fieldOf(own, key), id), test(own, fieldOf(own, key))));
  }

  /** Whether some row of a join table that belongs to an entity passes the test. */
  someJoined({ table, key }: Join, owner: Field, test: (alias: Sql) => Sql): Sql {
    const alias = this.newAlias();
    return exists(sql`${table} ${alias}`, and(isSameId(fieldOf(alias, key), owner), test(alias)));
  }

  /** The members of an array, as one more table of a query. */
  unnested(array: Sql, column: Column): { readonly from: Sql; readonly member: Field } {
    const alias = this.newAlias();
    // The members of an array cannot be converted through the table's row type, so without a declared type they are text.
    return {
      from: sql`unnest(${array}) ${alias}(member)`,
      member: { ...column, type: column.type ?? "text", isArray: false, sql: sql`${alias}.member` },
    };
  }
}
