/** Writes Cedar's `in` as SQL. The query walks down from the group, so that one recursive query serves every row. */
import { ancestorTypes, type EntityType } from "../../../model/schema/schema";
import { baseName } from "../../../model/uid";
import type { Database, StoredEntity } from "./database";
import { areAlike, asText, type Field, fieldOf, hasText, isSameId, selectTexts } from "./id-columns";
import { exists, FALSE, joined, or, parameter, type Sql, sql } from "./sql-text";
import type { Column, Join } from "./table-mapping";

/** The groups that an entity may be in: some given ids, or the id in a column. */
export interface Groups {
  readonly type: string;
  readonly ids: readonly string[] | Field;
}

/** A query for ids, which have the SQL type of their table's id unless `isText` is set. */
interface Selection {
  readonly select: Sql;
  readonly isText: boolean;
}

/** The part of a query that pairs each entity of one type with its parents of another. */
interface Edges {
  readonly from: Sql;
  readonly child: Field;
  readonly parent: Field;
}

export class Hierarchy {
  constructor(
    private readonly database: Database,
    private readonly groups: Groups,
  ) {}

  encloses(entity: StoredEntity): Sql {
    const { type, id } = entity;
    const parents = this.parentsOf(type);
    if (this.isInCycle(type)) return this.isSelected(id, type);
    const inParent = (alias: Sql, own: Field): Sql =>
      or(
        parents.map(([parent, source]) =>
          "key" in source
            ? this.database.someJoined(source, own, (join) =>
                this.isEnclosed(fieldOf(join, source.value), parent),
              )
            : this.isEnclosed(fieldOf(alias, source), parent),
        ),
      );
    return or([
      type === this.groups.type ? this.isGroup(id) : FALSE,
      parents.length > 0 ? this.database.withRow(entity, inParent) : FALSE,
    ]);
  }

  /** Builds the condition that the entity in a field, or one in an array, is one of the groups or is inside one. */
  private isEnclosed(field: Field, type: string): Sql {
    const { database, groups } = this;
    const isTop = this.parentsOf(type).length === 0;
    if (isTop && type !== groups.type) return FALSE;
    if (!field.isArray || (isTop && Array.isArray(groups.ids)))
      return isTop ? this.isGroup(field) : this.isSelected(field, type);
    const { from, member } = database.unnested(field.sql, field);
    return exists(from, this.isEnclosed(member, type));
  }

  private isGroup(field: Field): Sql {
    const { ids } = this.groups;
    return "sql" in ids
      ? sql`${asText(field, this.database.isNegated)} = ${ids.sql}::text`
      : hasText(field, ids, this.database.isNegated);
  }

  private isSelected(field: Field, type: string): Sql {
    const { database } = this;
    const found = this.select(type);
    if (!found) return FALSE;
    const alias = database.newAlias();
    const isText = found.isText || !areAlike(field, database.tableOf(type, "the parents").id);
    const [value, cast] = isText ? [asText(field, database.isNegated), sql`::text`] : [field.sql, sql``];
    return sql`${value} IN (SELECT ${alias}.id${cast} FROM (${found.select}) ${alias}(id))`.with({
      joins: true,
      isKeyed: true,
    });
  }

  /**
   * Selects the ids of a type that are among the groups or inside one. A group counts even if it has no row, since a
   * parent may dangle.
   */
  private select(type: string): Selection | undefined {
    const { database, groups } = this;
    const parents = this.parentsOf(type);
    if (parents.some(([parent]) => parent !== type && this.leadsTo(parent, type)))
      return this.selectInCircle(type);
    const { id, table } = database.tableOf(type, "the parents");
    const seeds = type === groups.type ? this.selectGroups(id) : undefined;
    const cast = seeds?.isText ? sql`::text` : sql``;
    const starts = parents.flatMap(([parent, source]) => {
      const edges = parent === type ? undefined : this.edgesOf(type, source);
      const test = edges ? this.isEnclosed(edges.parent, parent) : FALSE;
      return edges && test !== FALSE
        ? sql`SELECT ${edges.child.sql}${cast} FROM ${edges.from} WHERE ${test}`
        : [];
    });
    const [isText, own] = [seeds?.isText ?? false, parents.find(([parent]) => parent === type)?.[1]];
    if (!seeds && starts.length === 0) return undefined;
    if (!own) return { select: joined(seeds ? [seeds.select, ...starts] : starts, " UNION ALL "), isText };

    // A recursive query takes its type and collation from its first rows, so those are given the type and collation
    // of the table's id.
    const typed = sql`COALESCE(seed, (SELECT ${fieldOf(table, id).sql}${cast} FROM ${table} WHERE FALSE))`;
    const first = seeds
      ? [sql`SELECT ${typed} FROM (${seeds.select}) ${database.newAlias()}(seed)`, ...starts]
      : starts;
    const [{ from, child, parent }, found] = [this.flatEdgesOf(type, own), database.newAlias()];
    const isChild = isText
      ? sql`${asText(parent, false)} = ${found}.id`
      : isSameId(parent, { ...id, sql: sql`${found}.id` });
    const step = sql`SELECT ${child.sql}${cast} FROM ${found}, ${from} WHERE ${isChild}`;
    return {
      select: sql`WITH RECURSIVE ${found}(id) AS (${joined(first, " UNION ALL ")} UNION ${step}) SELECT id FROM ${found}`,
      isText,
    };
  }

  /** Types that can be in each other need one query over the edges of all of them, with every id as text. */
  private selectInCircle(type: string): Selection | undefined {
    const { database, groups } = this;
    const seeds = this.selectGroups({ ...database.tableOf(type, "the parents").id, type: "text" });
    const edges = [...this.typesAbove(type)].flatMap((each) =>
      this.parentsOf(each).map(([above, source]) => {
        const { from, child, parent } = this.flatEdgesOf(each, source);
        return sql`SELECT ${parameter(each)}, ${child.sql}::text, ${parameter(above)}, ${asText(parent, true)} FROM ${from}`;
      }),
    );
    const [found, edge] = [database.newAlias(), database.newAlias()];
    const start =
      seeds &&
      sql`SELECT ${parameter(groups.type)}, id::text COLLATE "default" FROM (${seeds.select}) ${edge}(id)`;
    const step = sql`SELECT ${edge}.type, ${edge}.id COLLATE "default" FROM ${found}, (${joined(edges, " UNION ALL ")}) ${edge}(type, id, parent_type, parent) WHERE ${edge}.parent_type = ${found}.type AND ${edge}.parent = ${found}.id`;
    return (
      start && {
        select: sql`WITH RECURSIVE ${found}(type, id) AS (${start} UNION ${step}) SELECT id FROM ${found} WHERE type = ${parameter(type)}`,
        isText: true,
      }
    );
  }

  private selectGroups(id: Column): Selection | undefined {
    const { ids } = this.groups;
    if (!("sql" in ids)) return selectTexts(id, ids);
    return areAlike(ids, id) && ids.type !== "text"
      ? { select: sql`SELECT ${ids.sql}`, isText: false }
      : { select: sql`SELECT ${ids.sql}::text`, isText: true };
  }

  private edgesOf(type: string, source: Column | Join): Edges {
    const [{ table, id }, alias] = [this.database.tableOf(type, "the parents"), this.database.newAlias()];
    const child = fieldOf(alias, id);
    if (!("key" in source)) return { from: sql`${table} ${alias}`, child, parent: fieldOf(alias, source) };
    const join = this.database.newAlias();
    return {
      from: sql`${source.table} ${join} JOIN ${table} ${alias} ON ${isSameId(child, fieldOf(join, source.key))}`,
      child,
      parent: fieldOf(join, source.value),
    };
  }

  /** Gives one edge for each member, where the parents are an array. */
  private flatEdgesOf(type: string, source: Column | Join): Edges {
    const edges = this.edgesOf(type, source);
    if (!edges.parent.isArray) return edges;
    const { from, member } = this.database.unnested(edges.parent.sql, edges.parent);
    return { from: sql`${edges.from}, ${from}`, child: edges.child, parent: member };
  }

  /**
   * Returns the parent types that could lead to one of the groups. Each of them that the schema allows must be
   * mapped.
   */
  private parentsOf(type: string): [type: string, source: Column | Join][] {
    const { database, groups } = this;
    const direct = (database.schema.entityTypes.get(type) as EntityType | undefined)?.memberOfTypes ?? [];
    return [...ancestorTypes(database.schema, type)].flatMap((parent) => {
      if (parent !== groups.type && !ancestorTypes(database.schema, parent).has(groups.type)) return [];
      const source = database.mapped(
        type,
        `the ${baseName(parent)} parents`,
        `parents.${baseName(parent)}`,
        ({ parents }) => (direct.includes(parent) ? parents.get(parent) : (parents.get(parent) ?? null)),
      );
      return source ? [[parent, source]] : [];
    });
  }

  /** Returns the type itself, and every type that its mapped parents lead to. */
  private typesAbove(type: string): Set<string> {
    const types = new Set([type]);
    for (const each of types) for (const [parent] of this.parentsOf(each)) types.add(parent);
    return types;
  }

  private leadsTo(from: string, to: string): boolean {
    return this.typesAbove(from).has(to);
  }

  private isInCycle(type: string): boolean {
    return this.parentsOf(type).some(([parent]) => this.leadsTo(parent, type));
  }
}
