/** The operators of Cedar, applied to known values. Each returns undefined exactly where Cedar fails. */
import { isOneOf, mapValues } from "../collections";
import { matchesGlob } from "../glob";
import type { ExtensionType } from "../schema/schema";
import { type Expression, FUNCTIONS, type MethodName, unhandled } from "../syntax/expression";
import {
  ADDRESS_RANGES,
  DURATION_UNITS,
  ExtensionValue,
  type Long,
  MILLISECONDS,
  parseExtension,
  toLong,
} from "./extension-values";
import { areEqual, EntityValue, RecordValue, SetValue, type Value } from "./runtime-values";

/** A node whose value depends on the values of all its operands, and on nothing else. */
export type Operation = Exclude<Expression, { op: "Value" | "Entity" | "Var" | "Slot" | "if-then-else" }>;
export type Operator = (...operands: Value[]) => Value | undefined;

export function operatorOf(node: Operation): Operator {
  switch (node.op) {
    case ".":
      return (owner) => fieldsOf(owner)?.get(node.attribute);
    case "has":
      return (owner) => hasPath(owner, node.path);
    case "like":
      return (text) => (typeof text === "string" ? matchesGlob(node.pattern, text) : undefined);
    case "is":
      return (entity) => (entity instanceof EntityValue ? entity.lineage.uid.type === node.type : undefined);
    case "Set":
      return (...members) => new SetValue(members);
    case "Record":
      return (...values) =>
        new RecordValue({}, undefined, new Map(node.keys.map((key, at) => [key, values[at] as Value])));
    case "Call":
      return callOf(node.name, node.operands.length);
    case "&&":
    case "||":
      throw new Error(`${node.op} does not always need its second operand`);
    case "!":
    case "neg":
    case "isEmpty":
    case "==":
    case "!=":
    case "<":
    case "<=":
    case ">":
    case ">=":
    case "+":
    case "-":
    case "*":
    case "in":
    case "contains":
    case "containsAll":
    case "containsAny":
    case "hasTag":
    case "getTag":
      return OPERATORS[node.op];
    default:
      return unhandled(node);
  }
}

function fieldsOf(value: Value | undefined): RecordValue | undefined {
  if (value instanceof EntityValue) return value.attrs;
  return value instanceof RecordValue ? value : undefined;
}

function hasPath(owner: Value, path: readonly string[]): boolean | undefined {
  let value: Value | undefined = owner;
  for (const name of path) {
    const fields = fieldsOf(value);
    if (!fields) return undefined;
    value = fields.get(name);
    if (value === undefined) return false;
  }
  return true;
}

const isLong = (value: Value): value is Long => typeof value === "number" || typeof value === "bigint";

const ordering =
  (holds: (left: Long, right: Long) => boolean): Operator =>
  (left, right) => {
    if (isLong(left) && isLong(right)) return holds(left, right);
    if (!(left instanceof ExtensionValue && right instanceof ExtensionValue)) return undefined;
    return left.kind === right.kind && (left.kind === "datetime" || left.kind === "duration")
      ? holds(left.amount, right.amount)
      : undefined;
  };

const arithmetic =
  (
    quick: (left: number, right: number) => number,
    exact: (left: bigint, right: bigint) => bigint,
  ): Operator =>
  (left, right) => {
    const result = typeof left === "number" && typeof right === "number" ? quick(left, right) : undefined;
    // Adding zero turns JavaScript's -0 into 0.
    if (result !== undefined && Number.isSafeInteger(result)) return result + 0;
    return isLong(left) && isLong(right) ? toLong(exact(BigInt(left), BigInt(right))) : undefined;
  };

const subtract = arithmetic(
  (a, b) => a - b,
  (a, b) => a - b,
);

const ofSets =
  (holds: (left: SetValue, right: SetValue) => boolean): Operator =>
  (left, right) =>
    left instanceof SetValue && right instanceof SetValue ? holds(left, right) : undefined;

const ofTag =
  (result: (tag: Value | undefined) => Value | undefined): Operator =>
  (entity, key) =>
    entity instanceof EntityValue && typeof key === "string" ? result(entity.tags.get(key)) : undefined;

export const OPERATORS = {
  "!": (value) => (typeof value === "boolean" ? !value : undefined),
  neg: (value) => subtract(0, value),
  isEmpty: (set) => (set instanceof SetValue ? set.members.length === 0 : undefined),
  "==": areEqual,
  "!=": (left, right) => !areEqual(left, right),
  "<": ordering((a, b) => a < b),
  "<=": ordering((a, b) => a <= b),
  ">": ordering((a, b) => a > b),
  ">=": ordering((a, b) => a >= b),
  "+": arithmetic(
    (a, b) => a + b,
    (a, b) => a + b,
  ),
  "-": subtract,
  "*": arithmetic(
    (a, b) => a * b,
    (a, b) => a * b,
  ),
  in(entity, group) {
    if (!(entity instanceof EntityValue)) return undefined;
    if (group instanceof EntityValue)
      return entity.key === group.key || entity.lineage.ancestors.has(group.key);
    return group instanceof SetValue && group.areEntities ? group.encloses(entity) : undefined;
  },
  contains: (set, member) => (set instanceof SetValue ? set.has(member) : undefined),
  containsAll: ofSets((left, right) => right.members.every((each) => left.has(each))),
  containsAny: ofSets((left, right) =>
    left.members.length < right.members.length
      ? left.members.some((each) => right.has(each))
      : right.members.some((each) => left.has(each)),
  ),
  hasTag: ofTag((tag) => tag !== undefined),
  getTag: ofTag((tag) => tag),
} satisfies Record<string, Operator>;

interface Method {
  readonly takes: readonly ExtensionType[];
  readonly gives: ExtensionType | "Long" | "Boolean";
  result(self: ExtensionValue, other: ExtensionValue): boolean | bigint;
}

const method = (
  takes: Method["takes"],
  gives: Method["gives"],
  result: (self: bigint, other: bigint) => boolean | bigint,
): Method => ({
  takes,
  gives,
  result: (self, other = self) => result(BigInt(self.amount), BigInt(other.amount)),
});
const comparison = (holds: (self: bigint, other: bigint) => boolean): Method =>
  method(["decimal", "decimal"], "Boolean", holds);
const timeOfDay = (time: bigint): bigint => ((time % MILLISECONDS.d) + MILLISECONDS.d) % MILLISECONDS.d;

export const METHODS: Readonly<Record<MethodName, Method>> = {
  lessThan: comparison((a, b) => a < b),
  lessThanOrEqual: comparison((a, b) => a <= b),
  greaterThan: comparison((a, b) => a > b),
  greaterThanOrEqual: comparison((a, b) => a >= b),
  isInRange: {
    takes: ["ipaddr", "ipaddr"],
    gives: "Boolean",
    result: (self, range) => self.isInRange(range),
  },
  ...mapValues(
    ADDRESS_RANGES,
    (ranges): Method => ({
      takes: ["ipaddr"],
      gives: "Boolean",
      result: (self) => ranges.some((range) => self.isInRange(parseExtension("ip", range) as ExtensionValue)),
    }),
  ),
  offset: method(["datetime", "duration"], "datetime", (time, span) => time + span),
  durationSince: method(["datetime", "datetime"], "duration", (a, b) => a - b),
  toDate: method(["datetime"], "datetime", (time) => time - timeOfDay(time)),
  toTime: method(["datetime"], "duration", timeOfDay),
  ...mapValues(DURATION_UNITS, (unit) => method(["duration"], "Long", (span) => span / unit)),
};

function callOf(name: (Operation & { op: "Call" })["name"], arity: number): Operator {
  if (isOneOf(FUNCTIONS, name))
    return (text) => (arity === 1 && typeof text === "string" ? parseExtension(name, text) : undefined);
  const { takes, gives, result } = METHODS[name];
  return (...operands) => {
    if (
      arity !== takes.length ||
      !operands.every((each, at) => each instanceof ExtensionValue && each.kind === takes[at])
    )
      return undefined;
    const exact = result(...(operands as [ExtensionValue, ExtensionValue]));
    const value = typeof exact === "boolean" ? exact : toLong(exact);
    return typeof value === "boolean" || value === undefined || gives === "Long" || gives === "Boolean"
      ? value
      : new ExtensionValue(gives, value);
  };
}
