/** Writes a formula as a condition for PostgreSQL. Each part is TRUE where its test holds, and FALSE or NULL elsewhere. */
import { isOneOf } from "../../../model/collections";
import { isOfType, kindOf, kindOfType } from "../../../model/evaluate/open-operators";
import type { Operation } from "../../../model/evaluate/operators";
import { type Formula, type Operand, Term, type Test } from "../../../model/evaluate/residual";
import { areEqual, EntityValue, SetValue, type Value } from "../../../model/evaluate/runtime-values";
import type { ValueType } from "../../../model/schema/schema";
import { FUNCTIONS, unhandled } from "../../../model/syntax/expression";
import { quote } from "../../../model/text";
import type { Database, StoredEntity } from "./database";
import { Hierarchy } from "./hierarchy";
import { asText, type Field, fieldOf, hasText } from "./id-columns";
import {
  arithmetic,
  callMethod,
  compare,
  fitsLong,
  isAnyValue,
  type Scalar,
  type ScalarOperand,
} from "./scalars";
import {
  and,
  canBeStored,
  exists,
  FALSE,
  joined,
  opposite,
  or,
  parameter,
  type Sql,
  sql,
  TRUE,
} from "./sql-text";

type Check = (value: SqlValue) => Sql;

interface SqlSet {
  /** Builds the condition that some member of the set passes the check. */
  some(check: Check): Sql;
  /** The set's column, if it is an array of texts or ids, so that its own index can find a member. */
  readonly array?: Field;
}

type SqlValue = ScalarOperand | StoredEntity | SqlSet;

export class ConditionWriter {
  constructor(
    private readonly database: Database,
    private readonly rowType: string,
    private readonly alias: Sql,
  ) {}

  private get row(): StoredEntity {
    const { rowType: type, alias } = this;
    return { type, alias, id: fieldOf(alias, this.database.tableOf(type, "the row").id) };
  }

  whole(formula: Formula): Sql {
    const condition = this.write(formula);
    return and(...(condition.conjuncts ?? [condition]).map((each) => this.byIndexes(each)));
  }

  /**
   * PostgreSQL reads every row for an OR with a subquery in it. Written as a UNION, each alternative gets its own
   * plan and index.
   */
  private byIndexes(condition: Sql): Sql {
    const { alternatives = [], joins, isKeyed } = condition;
    if (alternatives.length === 0 || !joins || !isKeyed) return condition;
    const [{ id }, { alias }] = [this.row, this];
    const parts = [
      or(alternatives.filter((each) => !each.joins)),
      ...alternatives.filter((each) => each.joins),
    ].filter((each) => each !== FALSE);
    if (parts.length > MOST_UNITED) return condition;
    const selects = parts.map(
      (each) =>
        sql`SELECT ${id.sql} FROM ${id.table} ${alias} WHERE ${and(...(each.conjuncts ?? [each]).map((part) => this.byIndexes(part)))}`,
    );
    return sql`${id.sql} IN (${joined(selects, " UNION ALL ")})`;
  }

  private write(formula: Formula): Sql {
    if (typeof formula === "boolean") return formula ? TRUE : FALSE;
    if (formula.op === "not") return this.negating(() => this.write(formula.operand));
    if (!("size" in formula)) return this.test(formula);
    const parts = formula.operands.map((each) => this.write(each));
    return formula.op === "and" ? and(...parts) : or(parts);
  }

  private negating(write: () => Sql): Sql {
    const { database } = this;
    database.isNegated = !database.isNegated;
    const condition = write();
    database.isNegated = !database.isNegated;
    return opposite(condition);
  }

  private test(test: Test): Sql {
    const { database } = this;
    database.policy = test.policy;
    if (!("ids" in test))
      return test.op === "exists" ? this.withValue(test.term, isPresent) : this.holds(test.term);
    return this.withValue(test.term, (value) =>
      test.op === "among"
        ? hasText((value as StoredEntity).id, test.ids, database.isNegated)
        : new Hierarchy(database, test).encloses(value as StoredEntity),
    );
  }

  /** Builds the condition that an operand has a value which passes the check. A check must not pass on NULL. */
  private withValue(operand: Operand, check: Check): Sql {
    if (!(operand instanceof Term)) return check({ known: operand });
    const { operation: node, operands, type } = operand;
    if (!node) return check(this.row);
    if (node.op === "Record" || type?.kind === "Record") return this.refuseType();
    return this.withValues(operands, (values) => {
      const [left, right] = values as [ScalarOperand, ScalarOperand];
      const computed = (number: Sql): Sql =>
        and(fitsLong(number), check({ kind: kindOfType(type as ValueType), computed: number }));
      if (node.op === ".")
        return this.withAttribute(values[0] as StoredEntity, node.attribute, type as ValueType, check);
      if (node.op === "getTag")
        return this.withTag(values[0] as StoredEntity, right, type as ValueType, check);
      if (node.op === "Set")
        return and(...values.map(isPresent), check({ some: (inner) => or(values.map(inner)) }));
      if (node.op === "neg") return computed(arithmetic("-", { known: 0 }, left));
      if (node.op === "+" || node.op === "-" || node.op === "*")
        return computed(arithmetic(node.op, left, right));
      if (node.op === "Call" && !isOneOf(FUNCTIONS, node.name))
        return computed(callMethod(node.name, left, right));
      return this.database.refuse(
        "makes a value from a text in the row, which SQL would read by other rules",
        "give the attribute that type in the schema, or use matches",
      );
    });
  }

  private withValues(
    operands: readonly Operand[],
    check: (values: SqlValue[]) => Sql,
    before: SqlValue[] = [],
  ): Sql {
    const next = operands.findIndex((each, at) => at >= before.length && each instanceof Term);
    const known = operands
      .slice(before.length, next < 0 ? undefined : next)
      .map((each) => ({ known: each as Value }));
    if (next < 0) return check([...before, ...known]);
    return this.withValue(operands[next] as Term, (value) =>
      this.withValues(operands, check, [...before, ...known, value]),
    );
  }

  private withAttribute(owner: StoredEntity, name: string, type: ValueType, check: Check): Sql {
    const { database } = this;
    const source = database.mapped(
      owner.type,
      `the attribute ${quote(name)}`,
      `attributes.${name}`,
      ({ attributes }) => attributes.get(name),
    );
    if (!source) return FALSE;
    return database.withRow(owner, (alias, id) => {
      if (type.kind !== "Set") return check(this.valueIn(fieldOf(alias, source as Field), type));
      if ("key" in source)
        return check({
          some: (inner) =>
            database.someJoined(source, id, (join) =>
              inner(this.valueIn(fieldOf(join, source.value), type.element)),
            ),
        });
      const array = fieldOf(alias, source);
      const set = {
        some: (inner: Check) => this.someMember(array.sql, array, type.element, inner),
        ...(isText(type.element) && { array }),
      };
      return and(sql`${array.sql} IS NOT NULL`, check(set));
    });
  }

  private withTag(owner: StoredEntity, name: SqlValue, type: ValueType, check: Check): Sql {
    const { database } = this;
    const tags = database.mapped(owner.type, "the tags", "tags", (table) => table.tags);
    if (!tags) return FALSE;
    return database.withRow(owner, (_, id) => {
      const someRow = (test: (value: Field) => Sql): Sql =>
        database.someJoined(tags, id, (join) =>
          and(
            this.equal({ kind: "String", field: fieldOf(join, tags.name) }, name),
            test(fieldOf(join, tags.value)),
          ),
        );
      if (type.kind !== "Set") return someRow((value) => check(this.valueIn(value, type)));
      // A set may be an array in one row, or a row for each member. `ARRAY[…]` and `unnest` take either.
      const some = (inner: Check): Sql =>
        someRow((value) => this.someMember(sql`ARRAY[${value.sql}]`, value, type.element, inner));
      return and(
        someRow((value) => sql`${value.sql} IS NOT NULL`),
        check({ some }),
      );
    });
  }

  private someMember(array: Sql, column: Field, type: ValueType, check: Check): Sql {
    const { from, member } = this.database.unnested(array, column);
    return exists(from, check(this.valueIn(member, type))).with({ isKeyed: false });
  }

  private valueIn(field: Field, type: ValueType): SqlValue {
    if (type.kind === "Set" || type.kind === "Record") return this.refuseType();
    return type.kind === "Entity" ? { type: type.name, id: field } : { kind: kindOfType(type), field };
  }

  private refuseType(): never {
    return this.database.refuse(
      "reads a record or a set of sets from the row, and no column holds either",
      "give each field an attribute of its own, or use matches",
    );
  }

  private holds(term: Term): Sql {
    const node = term.operation as Operation;
    if (isOneOf([".", "getTag"], node.op))
      return this.withValue(term, (value) => (value as { field: Field }).field.sql);
    return this.withValues(term.operands, (values) => {
      const [left, right] = values as [SqlValue, SqlValue];
      switch (node.op) {
        case "==":
          return this.equal(left, right);
        case "<":
        case "<=":
        case ">":
        case ">=":
          return compare(left as ScalarOperand, node.op, right as ScalarOperand);
        case "like": {
          const pattern = node.pattern.map((piece) => piece.replace(/[\\%_]/g, "\\$&")).join("%");
          return canBeStored(pattern)
            ? sql`${asText((left as { field: Field }).field, this.database.isNegated)} LIKE ${parameter(pattern)}`
            : FALSE;
        }
        case "in": {
          const isIn: Check = (group) =>
            new Hierarchy(this.database, {
              type: (group as StoredEntity).type,
              ids: (group as StoredEntity).id,
            })
              .encloses(left as StoredEntity)
              .with({ isKeyed: false });
          return "some" in right ? right.some(isIn) : isIn(right);
        }
        case "isEmpty":
          return this.negating(() => (left as SqlSet).some(isPresent));
        case "contains":
          return this.contains(left, right);
        case "containsAny": {
          const { array, some } = left as SqlSet;
          return array && "known" in right
            ? hasText(array, (right.known as SetValue).members.map(textOf), this.database.isNegated)
            : some((member) => this.contains(right, member));
        }
        case "containsAll":
          return this.negating(() =>
            (right as SqlSet).some((member) =>
              and(
                isPresent(member),
                this.negating(() => this.contains(left, member)),
              ),
            ),
          );
        case "Call":
          return isOneOf(FUNCTIONS, node.name)
            ? FALSE
            : callMethod(node.name, left as ScalarOperand, right as ScalarOperand);
        case ".":
        case "getTag":
        case "has":
        case "hasTag":
        case "is":
        case "!":
        case "!=":
        case "&&":
        case "||":
        case "+":
        case "-":
        case "*":
        case "neg":
        case "Set":
        case "Record":
          throw new Error(`partial evaluation leaves no test with ${node.op}`);
        default:
          return unhandled(node);
      }
    });
  }

  private contains(set: SqlValue, member: SqlValue): Sql {
    if ("some" in set) return set.some((each) => this.equal(each, member));
    return this.isAnyOf(member, (set as { known: SetValue }).known.members);
  }

  private equal(left: SqlValue, right: SqlValue): Sql {
    if ("known" in left && "known" in right) return areEqual(left.known, right.known) ? TRUE : FALSE;
    if ("known" in left || "known" in right)
      return "known" in left
        ? this.equal(right, left)
        : this.isAnyOf(left, [(right as { known: Value }).known]);
    if ("some" in left || "some" in right)
      return "some" in left && "some" in right ? this.refuseType() : FALSE;
    const bothAsText = (a: Field, b: Field): Sql =>
      sql`${asText(a, this.database.isNegated)} = ${asText(b, this.database.isNegated)}`;
    if ("id" in left || "id" in right)
      return "id" in left && "id" in right && left.type === right.type
        ? bothAsText(left.id, right.id)
        : FALSE;
    if (left.kind !== right.kind) return FALSE;
    return left.kind === "String" && "field" in left && "field" in right
      ? bothAsText(left.field, right.field)
      : compare(left, "=", right);
  }

  private isAnyOf(value: SqlValue, values: readonly Value[]): Sql {
    const { isNegated } = this.database;
    if ("some" in value) return values.some((each) => each instanceof SetValue) ? this.refuseType() : FALSE;
    if ("id" in value)
      return hasText(
        value.id,
        values.filter((each) => isOfType(each, { kind: "Entity", name: value.type })).map(textOf),
        isNegated,
      );
    const scalar = value as Scalar;
    const fitting = values.filter((each) => kindOf(each) === scalar.kind);
    return scalar.kind === "String" && "field" in scalar
      ? hasText(scalar.field, fitting.map(textOf), isNegated)
      : isAnyValue(scalar, fitting);
  }
}

/** With more alternatives than this, planning them one by one takes longer than reading the table. */
const MOST_UNITED = 20;

const isText = ({ kind }: ValueType): boolean => kind === "String" || kind === "Entity";
const textOf = (value: Value): string =>
  value instanceof EntityValue ? value.lineage.uid.id : String(value);

function isPresent(value: SqlValue): Sql {
  const field = "field" in value ? value.field : "id" in value && !value.alias ? value.id : undefined;
  return field ? sql`${field.sql} IS NOT NULL` : TRUE;
}
