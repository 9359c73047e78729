/**
 * Turns an expression into a function, since a call into Cedar takes thousands of times as long as a comparison.
 * The function gives a value only where Cedar is sure to give the same without an error, and otherwise nothing.
 */

import { PreparedPolicies } from "../../model/cedar";
import { matchesGlob } from "../../model/glob";
import {
  type Expression,
  unhandled,
  type Variable,
  variablesOf,
  withOperands,
} from "../../model/syntax/expression";
import { print } from "../../model/syntax/print";
import {
  Closed,
  expressionOf,
  Fields,
  isSimple,
  Members,
  Party,
  type Request,
  setOf,
  type Value,
} from "./runtime-values";

export type Step = (request: Request) => Value | undefined;
type Binary = (left: Value, right: Value) => Value | undefined;

const COSTLY = ["Call", "Set", "Record", "Entity", "like"];

export function compile(node: Expression): Step {
  const variables = variablesOf(node);
  const step = compileNode(node);
  if (variables.size > 1 || !COSTLY.includes(node.op)) return step;
  const [part = "world"] = variables;
  return remembered(step, part);
}

/** For a step that reads one part of the request alone. */
function remembered(step: Step, part: keyof Request): Step {
  let known: Map<object, Value | undefined> | undefined;
  return (request) => {
    const key = request[part];
    if (!key) return undefined;
    known ??= new Map();
    const value = known.get(key);
    return value !== undefined || known.has(key) ? value : known.set(key, step(request)).get(key);
  };
}

function compileNode(node: Expression): Step {
  const steps = node.operands.map(compile);
  const [first, second, third] = steps as [Step, Step, Step];
  switch (node.op) {
    case "Value": {
      const number = typeof node.value === "bigint" ? Number(node.value) : node.value;
      const value = typeof number !== "number" || Number.isSafeInteger(number) ? number : new Closed(node);
      return () => value;
    }
    case "Entity":
      return ({ world }) => world.party(node.entity);
    case "Var":
      return VARIABLES[node.name];
    case "Slot":
      return () => undefined;
    case "&&":
    case "||": {
      const decisive = node.op === "||";
      return (request) => {
        const left = first(request);
        const value = left === !decisive ? second(request) : left;
        return typeof value === "boolean" ? value : undefined;
      };
    }
    case "if-then-else":
      return (request) => {
        const test = first(request);
        return typeof test === "boolean" ? (test ? second : third)(request) : undefined;
      };
    case ".":
      return (request) => fieldsOf(first(request))?.get(node.attribute);
    case "has":
      return (request) => hasPath(first(request), node.path);
    case "is":
      return (request) => {
        const entity = first(request);
        if (!(entity instanceof Party)) return undefined;
        if (entity.lineage.uid.type !== node.type) return false;
        return steps.length === 1 || isIn(entity, second(request));
      };
    case "in":
    case "hasTag":
    case "getTag":
      return binary(first, second, LOOKUPS[node.op]);
    case "==":
    case "!=":
    case "<":
    case "<=":
    case ">":
    case ">=":
    case "+":
    case "-":
    case "*":
    case "contains":
    case "containsAll":
    case "containsAny": {
      const direct = BINARY[node.op];
      return binary(first, second, (left, right) => direct(left, right) ?? byCedar(node, [left, right]));
    }
    case "!":
    case "neg":
    case "isEmpty":
    case "like":
    case "Set":
    case "Record":
    case "Call":
      return (request) => {
        const values = steps.map((step) => step(request));
        if (values.includes(undefined)) return undefined;
        return otherOperator(node, values as Value[]) ?? byCedar(node, values as Value[]);
      };
    default:
      return unhandled(node);
  }
}

const VARIABLES: Record<Variable, Step> = {
  principal: (request) => request.principal,
  action: (request) => request.action,
  resource: (request) => request.resource,
  context: (request) => request.context,
};

const binary =
  (first: Step, second: Step, operator: Binary): Step =>
  (request) => {
    const left = first(request);
    const right = left === undefined ? undefined : second(request);
    return left === undefined || right === undefined ? undefined : operator(left, right);
  };

function fieldsOf(value: Value | undefined): Fields | undefined {
  if (value instanceof Party) return value.attrs;
  return value instanceof Fields ? value : undefined;
}

function hasPath(owner: Value | undefined, path: readonly string[]): boolean | undefined {
  let value = owner;
  for (const name of path) {
    const fields = fieldsOf(value);
    if (!fields) return undefined;
    value = fields.get(name);
    if (value === undefined) return false;
  }
  return true;
}

function isIn(entity: Value, groups: Value | undefined): boolean | undefined {
  if (!(entity instanceof Party)) return undefined;
  if (groups instanceof Party) return entity.isIn(groups);
  if (!(groups instanceof Members && groups.areEntities)) return undefined;
  for (const group of groups.items) if (entity.isIn(group as Party)) return true;
  return false;
}

/** These read the entities, so they cannot be handed to Cedar as a closed expression. */
const LOOKUPS = {
  in: isIn,
  hasTag: (entity, key) =>
    entity instanceof Party && typeof key === "string" ? entity.tags.get(key) !== undefined : undefined,
  getTag: (entity, key) =>
    entity instanceof Party && typeof key === "string" ? entity.tags.get(key) : undefined,
} satisfies Record<string, Binary>;

const ofNumbers =
  (operator: (left: number, right: number) => number | boolean): Binary =>
  (left, right) => {
    const value = typeof left === "number" && typeof right === "number" ? operator(left, right) : undefined;
    return typeof value === "boolean" || Number.isSafeInteger(value) ? value : undefined;
  };

/** Whether `left` has a member of `right`, or with `has` false, lacks one. */
const overlap =
  (has: boolean): Binary =>
  (left, right) => {
    if (!(left instanceof Members && right instanceof Members)) return undefined;
    for (const item of right.items) if (left.items.has(item) === has) return has;
    return !has;
  };

const BINARY = {
  "==": (left, right) => (isSimple(left) && isSimple(right) ? left === right : undefined),
  "!=": (left, right) => (isSimple(left) && isSimple(right) ? left !== right : undefined),
  "<": ofNumbers((left, right) => left < right),
  "<=": ofNumbers((left, right) => left <= right),
  ">": ofNumbers((left, right) => left > right),
  ">=": ofNumbers((left, right) => left >= right),
  "+": ofNumbers((left, right) => left + right),
  "-": ofNumbers((left, right) => left - right),
  "*": ofNumbers((left, right) => left * right),
  contains: (set, item) => (set instanceof Members && isSimple(item) ? set.items.has(item) : undefined),
  containsAny: overlap(true),
  containsAll: overlap(false),
} satisfies Record<string, Binary>;

function otherOperator(node: Expression, values: readonly Value[]): Value | undefined {
  const [value] = values;
  if (node.op === "Set") return setOf(values);
  if (node.op === "!" && typeof value === "boolean") return !value;
  if (node.op === "isEmpty" && value instanceof Members) return value.items.size === 0;
  return node.op === "like" && typeof value === "string" ? matchesGlob(node.pattern, value) : undefined;
}

const YIELDS_NO_BOOLEAN = ["+", "-", "*", "neg", "Record"];
const MOST_REMEMBERED = 100_000;
const closedTests = new Map<string, boolean | undefined>();
const NOBODY = { type: "Nobody", id: "" };

/** Writes the operands into the expression. Cedar works a test out, once for each text. */
function byCedar(node: Expression, values: readonly Value[]): Value | undefined {
  const expression = withOperands(node, values.map(expressionOf));
  const isTest =
    node.op === "Call" ? /^(is|less|greater)/.test(node.name) : !YIELDS_NO_BOOLEAN.includes(node.op);
  if (!isTest) return new Closed(expression);
  const text = print(expression);
  if (!closedTests.has(text)) {
    if (closedTests.size >= MOST_REMEMBERED) closedTests.clear();
    const policy = new PreparedPolicies({
      staticPolicies: `permit (principal, action, resource) when { ${text} };`,
    });
    const answer = policy.authorize({
      principal: NOBODY,
      action: NOBODY,
      resource: NOBODY,
      context: {},
      entities: [],
    });
    policy.release();
    const isClean = answer.type === "success" && answer.response.diagnostics.errors.length === 0;
    closedTests.set(text, isClean ? answer.response.decision === "allow" : undefined);
  }
  return closedTests.get(text);
}
