/**
 * Evaluates a policy for one principal and all resources at once. Each resource is a column, and a row is a request
 * without its resource. A test that relates the two by an equality, a set or an order is answered from an index.
 *
 * The partial evaluator cannot serve here, because it assumes that the resources fit the schema, and a diff runs old
 * policies on today's entities. A property test holds the results against Cedar.
 */
import { type Expression, literal, variablesOf } from "../syntax/expression";
import type { PolicyTree } from "../syntax/policy-tree";
import { print } from "../syntax/print";
import { type ColumnSet, columnSetOf, KeyIndex, listColumns, OrderIndex, without } from "./column-sets";
import { compile, type Step } from "./compiled-policy";
import { DURATION_UNITS } from "./extension-values";
import { EntityValue, keyOf, type Request, SetValue, type Value } from "./runtime-values";

/** The columns in which a test is true, and those in which it fails. In all the others it is false. */
export interface ColumnResults {
  readonly holds: ColumnSet;
  readonly fails: ColumnSet;
}

/** Evaluates a test in some of the columns of a row. */
type RowTest = (row: Request, within: ColumnSet) => ColumnResults;

const NOWHERE: ColumnResults = { holds: 0n, fails: 0n };
const MOST_REMEMBERED_ROWS = 1000;

export class ResourceTable {
  private readonly tests = new Map<Expression, RowTest>();
  /** The indexes are filed by the text of what they index, so that policies share them. */
  private readonly keyIndexes = new Map<string, KeyIndex>();
  private readonly orderIndexes = new Map<string, OrderIndex[]>();
  private readonly all: ColumnSet;

  constructor(readonly resources: readonly EntityValue[]) {
    this.all = (1n << BigInt(resources.length)) - 1n;
  }

  /** Finds where a policy applies and where it fails. The row's principal and action must be in its scope. */
  evaluate({ scope, clauses }: PolicyTree, row: Request, within: ColumnSet): ColumnResults {
    let holds = scope.resource ? this.testOf(scope.resource)(row, within).holds : within;
    let fails = 0n;
    for (const { kind, body } of clauses) {
      if (holds === 0n) break;
      const results = this.testOf(body)(row, holds);
      holds = kind === "when" ? results.holds : holds ^ results.holds ^ results.fails;
      fails |= results.fails;
    }
    return { holds, fails };
  }

  private testOf(node: Expression): RowTest {
    let test = this.tests.get(node);
    if (!test) {
      test = readsResource(node) ? this.plan(node) : sameInEveryColumn(compile(node));
      if (readsResourceAlone(node)) test = this.sameInEveryRow(test);
      this.tests.set(node, test);
    }
    return test;
  }

  private plan(node: Expression): RowTest {
    const [yes, no] = [literal(true), literal(false)];
    const [first, second] = node.operands as readonly Expression[] as [Expression, Expression];
    if (node.op === "if-then-else") return this.branch(...node.operands);
    if (node.op === "&&") return this.branch(first, second, no);
    if (node.op === "||") return this.branch(first, yes, second);
    if (node.op === "!") return this.branch(first, no, yes);
    if (node.op === "!=") return this.branch({ op: "==", operands: [first, second] }, no, yes);
    if (node.op === "is" && second)
      return this.branch({ ...node, operands: [first] }, { op: "in", operands: [first, second] }, no);
    return this.byKeys(node) ?? this.byOrder(node) ?? this.byScan(node);
  }

  private branch(...nodes: readonly [Expression, Expression, Expression]): RowTest {
    const [test, ifTrue, ifFalse] = nodes.map((node) => this.testOf(node)) as [RowTest, RowTest, RowTest];
    return (row, within) => {
      const { holds, fails } = test(row, within);
      const rest = within ^ holds ^ fails;
      const a = holds === 0n ? NOWHERE : ifTrue(row, holds);
      const b = rest === 0n ? NOWHERE : ifFalse(row, rest);
      return { holds: a.holds | b.holds, fails: fails | a.fails | b.fails };
    };
  }

  private sameInEveryRow(test: RowTest): RowTest {
    let results: ColumnResults | undefined;
    return (row, within) => {
      results ??= test(row, this.all);
      return { holds: results.holds & within, fails: results.fails & within };
    };
  }

  /** Plans a test such as `resource.viewers.contains(principal)`, which asks whether its operands share a key. */
  private byKeys(node: Expression): RowTest | undefined {
    const operands: readonly Expression[] = node.operands;
    const side = operands.findIndex(readsResourceAlone);
    const [indexed, other] = [operands[side], operands[1 - side]];
    const readers = KEYS_OF_OPERANDS[node.op];
    if (!readers || !indexed || !other || readsResource(other)) return undefined;
    const [columnKeys, rowKeys] = side === 0 ? readers : [readers[1], readers[0]];
    const [name, step] = [`${node.op} ${side} ${print(indexed)}`, compile(other)];
    const scan = node.op === "containsAll" && side === 1 ? this.byScan(node) : undefined;
    return (row, within) => {
      const keys = rowKeys(step(row));
      if (!keys) return { holds: 0n, fails: within };
      const index = this.keyIndexes.get(name) ?? new KeyIndex(this.valuesOf(indexed, row).map(columnKeys));
      this.keyIndexes.set(name, index);
      const found = node.op === "containsAll" && !scan ? index.withAllOf(keys) : index.withAnyOf(keys);
      // A column's set can be part of the row's only if it is empty or shares a member, so only those are scanned.
      const holds = scan ? scan(row, within & (found | index.withoutKeys)).holds : within & found;
      return { holds, fails: without(within, index.indexed) };
    };
  }

  /**
   * Plans a comparison such as `resource.amount + principal.spent <= principal.limit`. Its result changes at most once
   * as `resource.amount` grows, so a binary search finds the place. An overflow would show at an end of the order.
   */
  private byOrder(node: Expression): RowTest | undefined {
    const path = COMPARISONS.includes(operatorName(node)) ? monotonicPath(node) : undefined;
    if (!path) return undefined;
    const [name, step, scan] = [print(path.indexed), compile(node), this.byScan(node)];
    const others = path.others.map(compile);
    return (row, within) => {
      if (others.some((other) => other(row) === undefined)) return { holds: 0n, fails: within };
      const indexes = this.orderIndexes.get(name) ?? OrderIndex.byType(this.valuesOf(path.indexed, row));
      this.orderIndexes.set(name, indexes);
      const valueAt = this.inColumns(step, row);
      let [holds, fails] = [0n, within];
      for (const index of indexes) {
        const own = within & index.all;
        const [first, last] = [index.sorted[0], index.sorted.at(-1)].map((end) => valueAt(end as number));
        fails ^= own;
        if (first === undefined || last === undefined) {
          const scanned = scan(row, own);
          [holds, fails] = [holds | scanned.holds, fails | scanned.fails];
        } else {
          const leading = first === last ? own : own & index.leading((column) => valueAt(column) === first);
          holds |= first ? leading : own ^ leading;
        }
      }
      return { holds, fails };
    };
  }

  /** Plans any other test, by trying each column. Rows that agree on all that the test reads share their results. */
  private byScan(node: Expression): RowTest {
    const [step, rowParts] = [compile(node), partsWithoutResource(node).map(compile)];
    const remembered = new Map<string, { tried: ColumnSet; holds: ColumnSet; fails: ColumnSet }>();
    return (row, within) => {
      const key = rowParts.map((part) => keyOf(part(row) ?? Number.NaN)).join();
      const known = remembered.get(key) ?? { tried: 0n, holds: 0n, fails: 0n };
      if (remembered.size < MOST_REMEMBERED_ROWS) remembered.set(key, known);
      const [valueAt, holds, fails] = [this.inColumns(step, row), [] as number[], [] as number[]];
      for (const column of listColumns(without(within, known.tried))) {
        const value = valueAt(column);
        if (value !== false) (value === true ? holds : fails).push(column);
      }
      known.tried |= within;
      known.holds |= columnSetOf(holds);
      known.fails |= columnSetOf(fails);
      return { holds: known.holds & within, fails: known.fails & within };
    };
  }

  private valuesOf(node: Expression, row: Request): (Value | undefined)[] {
    return [...this.resources.keys()].map(this.inColumns(compile(node), row));
  }

  private inColumns(step: Step, row: Request): (column: number) => Value | undefined {
    const request = { ...row };
    return (column) => {
      request.resource = this.resources[column];
      return step(request);
    };
  }
}

function sameInEveryColumn(step: Step): RowTest {
  return (row, within) => {
    const value = step(row);
    return { holds: value === true ? within : 0n, fails: typeof value === "boolean" ? 0n : within };
  };
}

const readsResource = (node: Expression): boolean => variablesOf(node).has("resource");
const readsResourceAlone = (node: Expression): boolean => [...variablesOf(node)].join() === "resource";

/** The largest parts of an expression that read the request but not its resource. */
function partsWithoutResource(node: Expression): Expression[] {
  if (readsResource(node)) return (node.operands as readonly Expression[]).flatMap(partsWithoutResource);
  return variablesOf(node).size > 0 ? [node] : [];
}

/** Returns undefined for an operand with which the operator fails. */
type KeysOf = (operand: Value | undefined) => readonly string[] | undefined;

const ownKey: KeysOf = (value) => (value === undefined ? undefined : [keyOf(value)]);
const members: KeysOf = (set) => (set instanceof SetValue ? set.members.map(keyOf) : undefined);

/** Each of these operators, `containsAll` aside, is true exactly when its two operands have a key in common. */
const KEYS_OF_OPERANDS: Partial<Record<Expression["op"], readonly [KeysOf, KeysOf]>> = {
  "==": [ownKey, ownKey],
  contains: [members, ownKey],
  containsAny: [members, members],
  containsAll: [members, members],
  in: [
    (entity) =>
      entity instanceof EntityValue ? [entity.key, ...entity.lineage.ancestors.keys()] : undefined,
    (group) => {
      if (group instanceof EntityValue) return [group.key];
      return group instanceof SetValue && group.areEntities ? members(group) : undefined;
    },
  ],
  hasTag: [
    (entity) => (entity instanceof EntityValue ? entity.tags.names : undefined),
    (name) => (typeof name === "string" ? [name] : undefined),
  ],
};

const operatorName = (node: Expression): string => (node.op === "Call" ? node.name : node.op);

const COMPARISONS = "< <= > >= lessThan lessThanOrEqual greaterThan greaterThanOrEqual".split(" ");
/** As one operand of these grows, the result never turns from rising to falling, or the reverse. */
const MONOTONIC = ["+", "-", "*", "neg", "offset", "durationSince", "toDate", ...Object.keys(DURATION_UNITS)];

/** Follows monotonic operators down to the one operand that reads the resource, and collects the operands beside them. */
function monotonicPath(node: Expression): { indexed: Expression; others: Expression[] } | undefined {
  const operands: readonly Expression[] = node.operands;
  const [inner, second] = operands.filter(readsResource);
  if (!inner || second) return undefined;
  const others = operands.filter((each) => each !== inner);
  if (readsResourceAlone(inner)) return { indexed: inner, others };
  const rest = MONOTONIC.includes(operatorName(inner)) ? monotonicPath(inner) : undefined;
  return rest && { indexed: rest.indexed, others: [...others, ...rest.others] };
}
