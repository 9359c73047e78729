/** Turns a formula over rows into the `Filter` that an application gets. */
import { type Report, readFields } from "../../model/data";
import type { Entity } from "../../model/entities/entity";
import { checkHierarchy, EntityGraph } from "../../model/entities/graph";
import { operatorOf } from "../../model/evaluate/operators";
import { type Formula, type Operand, Term, type Test } from "../../model/evaluate/residual";
import { type EntityValue, type Value, World } from "../../model/evaluate/runtime-values";
import { baseName, type EntityUid } from "../../model/uid";
import { readAmount, refusingProblems } from "../client-errors";
import { DescribedEntities } from "../entities/described-entities";
import type { Vocabulary } from "../vocabulary";
import { conditionOf } from "./condition";
import type { Filter, FilterCondition, SqlCondition } from "./filter-shapes";
import { Database } from "./sql/database";
import { identifier, sql } from "./sql/sql-text";
import { readName, readTables } from "./sql/table-mapping";
import { ConditionWriter } from "./sql/write-condition";

/**
 * A filter is a plain object of closures, so that it can be spread or destructured, and so that its JSON holds only
 * `kind` and `condition`.
 */
export function rowFilter(
  formula: Formula,
  rowType: string,
  known: readonly Entity[],
  vocabulary: Vocabulary,
): Filter<unknown, unknown> {
  let condition: FilterCondition | undefined;
  return {
    kind: formula === true ? "all" : formula === false ? "none" : "some",
    get condition() {
      condition ??= conditionOf(formula);
      return condition;
    },
    matches(row, others = []) {
      const { uid, entities } = refusingProblems((report) =>
        readRow(row, others, rowType, vocabulary, report),
      );
      const graph = new EntityGraph([...known, ...entities]);
      refusingProblems((report) => checkHierarchy(graph, ["row"], report) ?? true);
      return holdsFor(formula, new World(graph, vocabulary.schema).entity(uid));
    },
    toSql: (options) => toSql(formula, rowType, options, vocabulary),
  };
}

function readRow(
  row: unknown,
  others: unknown,
  rowType: string,
  vocabulary: Vocabulary,
  report: Report,
): { uid: EntityUid; entities: Entity[] } | undefined {
  const described = new DescribedEntities(vocabulary, report);
  const uid = described.entity(row, ["row"], true);
  described.list(others, ["entities"]);
  if (uid && uid.type !== rowType)
    return report(
      ["row", "type"],
      `this filter is for a ${baseName(rowType)}, and this is a ${baseName(uid.type)}`,
    );
  return uid && { uid, entities: described.readAll() };
}

const idSets = new WeakMap<Test, ReadonlySet<string>>();

function holdsFor(formula: Formula, row: EntityValue): boolean {
  if (typeof formula === "boolean") return formula;
  if (formula.op === "not") return !holdsFor(formula.operand, row);
  if ("size" in formula)
    return formula.operands[formula.op === "and" ? "every" : "some"]((each) => holdsFor(each, row));
  const value = valueFor(formula.term, row);
  if (value === undefined || !("ids" in formula))
    return formula.op === "exists" ? value !== undefined : value === true;
  const ids = idSets.get(formula) ?? new Set(formula.ids);
  idSets.set(formula, ids);
  const { uid, ancestors } = (value as EntityValue).lineage;
  return [uid, ...(formula.op === "within" ? ancestors.values() : [])].some(
    ({ type, id }) => type === formula.type && ids.has(id),
  );
}

function valueFor(operand: Operand, row: EntityValue): Value | undefined {
  if (!(operand instanceof Term)) return operand;
  if (!operand.operation) return row;
  const values = operand.operands.map((each) => valueFor(each, row));
  return values.includes(undefined) ? undefined : operatorOf(operand.operation)(...(values as Value[]));
}

function toSql(formula: Formula, type: string, options: unknown, vocabulary: Vocabulary): SqlCondition {
  const { tables, table, as, firstParameter } = refusingProblems((report) => {
    const fields = readFields(options, ["tables", "as", "firstParameter"], ["options"], report);
    const tables = fields && readTables(fields.tables, vocabulary, ["tables"], report);
    const as = fields?.as === undefined ? undefined : readName(fields.as, ["options", "as"], report);
    return (
      tables && {
        tables,
        table: tables.get(type),
        as,
        firstParameter: readAmount(fields, "firstParameter", 1, report),
      }
    );
  });
  const alias = as ?? table?.name ?? "";
  const writer = new ConditionWriter(new Database(vocabulary.schema, tables, alias), type, identifier(alias));
  const condition = writer.whole(formula);
  return ((condition.conjuncts ?? condition.alternatives) ? condition : sql`(${condition})`).render(
    firstParameter,
  );
}
