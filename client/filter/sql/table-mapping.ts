/** Where a database keeps each entity type, as an application describes it. */

import { isOneOf } from "../../../model/collections";
import { type DataPath, describeValue, isMap, type Report, readFields } from "../../../model/data";
import { ancestorTypes, type EntityType, type ValueType } from "../../../model/schema/schema";
import { quote, suggest } from "../../../model/text";
import { baseName } from "../../../model/uid";
import type { Vocabulary } from "../../vocabulary";
import type { ColumnType } from "../filter-shapes";
import { canBeStored, identifier, joined, type Sql } from "./sql-text";

const COLUMN_TYPES: readonly ColumnType[] = ["text", "varchar", "uuid", "smallint", "integer", "bigint"];

export interface Column {
  readonly table: Sql;
  readonly name: string;
  readonly type?: ColumnType;
  readonly isArray: boolean;
}

export interface Join {
  readonly table: Sql;
  readonly key: Column;
  readonly value: Column;
}

export interface Table {
  readonly table: Sql;
  /** The table's name without its schema, which is how a query with no alias refers to it. */
  readonly name: string;
  readonly id: Column;
  readonly attributes: ReadonlyMap<string, Column | Join | null>;
  /** Where the parents are kept, by the full name of their type. */
  readonly parents: ReadonlyMap<string, Column | Join | null>;
  readonly tags?: (Join & { readonly name: Column }) | null;
}

/** Reads the application's mapping, and returns each table by the full name of its entity type. */
export function readTables(
  input: unknown,
  vocabulary: Vocabulary,
  path: DataPath,
  report: Report,
): Map<string, Table> {
  const reader = new MappingReader(vocabulary, report);
  return reader.byKey(
    input,
    path,
    (name, at) => reader.entityType(name, at),
    (mapping, type, at) => reader.table(mapping, type, at),
  );
}

export function readName(input: unknown, path: DataPath, report: Report): string {
  if (typeof input === "string" && input !== "" && canBeStored(input)) return input;
  return report(path, `expected a name, found ${describeValue(input)}`) ?? "";
}

class MappingReader {
  constructor(
    private readonly vocabulary: Vocabulary,
    private readonly report: Report,
  ) {}

  byKey<Item>(
    input: unknown,
    path: DataPath,
    keyOf: (name: string, path: DataPath) => string | undefined,
    read: (input: unknown, key: string, path: DataPath) => Item | undefined,
  ): Map<string, Item> {
    const items = new Map<string, Item>();
    if (!isMap(input)) return this.report(path, `expected a map, found ${describeValue(input)}`) ?? items;
    for (const [name, value] of Object.entries(input)) {
      const key = value === undefined ? undefined : keyOf(name, [...path, name]);
      const item = key === undefined ? undefined : read(value, key, [...path, name]);
      if (key === undefined || item === undefined) continue;
      if (items.has(key)) this.report([...path, name], `${key} is mapped twice`);
      items.set(key, item);
    }
    return items;
  }

  entityType(name: string, path: DataPath): string | undefined {
    const type = this.vocabulary.type(name, path, this.report);
    return type === undefined || this.vocabulary.schema.entityTypes.has(type)
      ? type
      : this.report(path, "only the schema describes an action");
  }

  table(input: unknown, type: string, path: DataPath): Table | undefined {
    const fields = readFields(input, ["table", "id", "attributes", "parents", "tags"], path, this.report);
    if (!fields) return undefined;
    const { schema } = this.vocabulary;
    const { shape, tags } = schema.entityTypes.get(type) as EntityType;
    const { table, name } = this.tableName(fields.table, [...path, "table"]);
    const declared = (key: string, at: DataPath): string | undefined =>
      shape.attributes.has(key)
        ? key
        : this.report(
            at,
            `the schema gives ${baseName(type)} no attribute ${quote(key)}`,
            suggest(key, shape.attributes.keys()),
          );
    const parentType = (key: string, at: DataPath): string | undefined => {
      const parent = this.entityType(key, at);
      return parent === undefined || ancestorTypes(schema, type).has(parent)
        ? parent
        : this.report(at, `the schema does not let a ${baseName(type)} be in a ${baseName(parent)}`);
    };
    if (fields.tags && !tags) this.report([...path, "tags"], `the schema gives ${baseName(type)} no tags`);
    return {
      ...{ table, name, id: this.column(fields.id, table, [...path, "id"], false) },
      attributes: this.byKey(fields.attributes ?? {}, [...path, "attributes"], declared, (each, key, at) =>
        this.attribute(each, shape.attributes.get(key)?.type as ValueType, table, at),
      ),
      parents: this.byKey(fields.parents ?? {}, [...path, "parents"], parentType, (each, _, at) =>
        each === null ? null : isJoin(each) ? this.join(each, at) : this.column(each, table, at),
      ),
      tags:
        fields.tags === undefined || fields.tags === null
          ? fields.tags
          : this.tags(fields.tags, tags?.kind === "Set", [...path, "tags"]),
    };
  }

  private attribute(
    input: unknown,
    type: ValueType,
    table: Sql,
    path: DataPath,
  ): Column | Join | null | undefined {
    if (input === null) return null;
    if (!isJoin(input)) return this.column(input, table, path, type.kind === "Set");
    return type.kind === "Set"
      ? this.join(input, path)
      : this.report(
          path,
          "a table of its own gives a set, and this attribute is none",
          "give a column's name",
        );
  }

  private tags(input: unknown, areSets: boolean, path: DataPath): Table["tags"] {
    const join = this.join(input, path, ["name"], areSets ? "either" : false);
    return (
      join && {
        ...join,
        name: this.column((input as { name: unknown }).name, join.table, [...path, "name"], false),
      }
    );
  }

  private join(
    input: unknown,
    path: DataPath,
    otherKeys: readonly string[] = [],
    isArray: boolean | "either" = false,
  ): Join | undefined {
    const fields = readFields(input, ["table", "key", ...otherKeys, "value"], path, this.report);
    if (!fields) return undefined;
    const { table } = this.tableName(fields.table, [...path, "table"]);
    return {
      table,
      key: this.column(fields.key, table, [...path, "key"], false),
      value: this.column(fields.value, table, [...path, "value"], isArray),
    };
  }

  private tableName(input: unknown, path: DataPath): { table: Sql; name: string } {
    const names = readName(input, path, this.report).split(/(?<=^[^.]+)\.(?=.)/s);
    return { table: joined(names.map(identifier), "."), name: names.at(-1) ?? "" };
  }

  private column(input: unknown, table: Sql, path: DataPath, isArray: boolean | "either" = "either"): Column {
    if (!isMap(input)) return { table, name: readName(input, path, this.report), isArray: isArray === true };
    const { column, type: written } = readFields(input, ["column", "type"], path, this.report) ?? input;
    const [type, brackets] = String(written).split(/(?=\[\]$)/);
    const found = {
      table,
      name: readName(column, [...path, "column"], this.report),
      isArray: brackets !== undefined,
    };
    const hint = `write ${COLUMN_TYPES.join(", ")}, or only the column's name`;
    if (!isOneOf(COLUMN_TYPES, type))
      return (
        this.report([...path, "type"], `expected a type, found ${describeValue(written)}`, hint) ?? found
      );
    if (isArray === !found.isArray)
      this.report(
        [...path, "type"],
        `this column must hold ${isArray ? "an array" : "one value"}`,
        `write ${type}${isArray ? "[]" : ""}`,
      );
    return { ...found, type };
  }
}

const isJoin = (input: unknown): boolean => isMap(input) && !("column" in input);
