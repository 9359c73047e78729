/**
 * Turns policies into functions, since a call into Cedar takes thousands of times as long as a comparison. Property
 * tests hold them against Cedar, errors included.
 */
import type { Link } from "../policies/policy-set";
import {
  type Expression,
  entityLiteral,
  type Variable,
  variable,
  variablesOf,
  withOperands,
} from "../syntax/expression";
import { PARTS, type Part, type PolicyTree } from "../syntax/policy-tree";
import { toLong } from "./extension-values";
import { OPERATORS, operatorOf } from "./operators";
import type { Request, Value, WholeRequest } from "./runtime-values";

/** Gives nothing where Cedar fails, or where the request lacks a part that it needs. */
export type Step = (request: Request) => Value | undefined;

/** Cedar skips a policy that fails, and says so. */
export type PolicyOutcome = "applies" | "skips" | "fails";

/** One policy, to be tried on very many requests. */
export class CompiledPolicy {
  private readonly scope: readonly { readonly part: Part; readonly step: Step }[];
  private clauses?: readonly Step[];

  constructor(readonly tree: PolicyTree) {
    this.scope = PARTS.flatMap((part) => (tree.scope[part] ? { part, step: compile(tree.scope[part]) } : []));
  }

  outcome(request: WholeRequest): PolicyOutcome {
    const applies = this.test(request);
    return applies === undefined ? "fails" : applies ? "applies" : "skips";
  }

  /** Whether it is sure to skip, without failing, whatever the parts that the request lacks. */
  surelySkips(request: Request): boolean {
    return this.test(request) === false;
  }

  /** A scope cannot fail, so a part of it that is unknown need not stop the rest from ruling a request out. */
  private test(request: Request): boolean | undefined {
    for (const { part, step } of this.scope) if (request[part] && step(request) === false) return false;
    this.clauses ??= this.tree.clauses.map(({ kind, body }) =>
      compile(kind === "when" ? body : { op: "!", operands: [body] }),
    );
    for (const step of this.clauses) {
      const value = step(request);
      if (value !== true) return value === false ? false : undefined;
    }
    return true;
  }
}

/** A template as one of its links makes it. Of all its links, that to "the request" itself applies if any does. */
export function fillSlots(
  tree: PolicyTree,
  link: Pick<Link, "principal" | "resource"> | "the request",
): PolicyTree {
  const fill = (node: Expression): Expression => {
    if (node.op !== "Slot") return withOperands(node, node.operands.map(fill));
    if (link === "the request") return variable(node.name);
    const entity = link[node.name];
    return entity ? entityLiteral(entity) : node;
  };
  const { principal, action, resource } = tree.scope;
  return {
    ...tree,
    scope: { principal: principal && fill(principal), action, resource: resource && fill(resource) },
  };
}

const COSTLY = ["Call", "Set", "Record", "Entity", "like"];

export function compile(node: Expression): Step {
  const step = compileNode(node);
  if (!COSTLY.includes(node.op)) return step;
  const [part = "world", second] = variablesOf(node);
  return second ? step : remembered(step, part);
}

/** For a step that reads one part of the request alone. The map is weak, since a server compiles once and asks for ever. */
function remembered(step: Step, part: keyof Request): Step {
  let known: WeakMap<object, Value | undefined> | undefined;
  return (request) => {
    const key = request[part];
    if (!key) return undefined;
    known ??= new WeakMap();
    const value = known.get(key);
    return value !== undefined || known.has(key) ? value : known.set(key, step(request)).get(key);
  };
}

const VARIABLES: Record<Variable, Step> = {
  principal: (request) => request.principal,
  action: (request) => request.action,
  resource: (request) => request.resource,
  context: (request) => request.context,
};

function compileNode(node: Expression): Step {
  if (node.op === "Value") {
    const value = typeof node.value === "bigint" ? toLong(node.value) : node.value;
    return () => value;
  }
  if (node.op === "Entity") return ({ world }) => world.entity(node.entity);
  if (node.op === "Var") return VARIABLES[node.name];
  if (node.op === "Slot") return () => undefined;
  const steps = node.operands.map(compile);
  const [first, second, third] = steps as [Step, Step, Step];
  if (node.op === "if-then-else") {
    return (request) => {
      const test = first(request);
      return typeof test === "boolean" ? (test ? second : third)(request) : undefined;
    };
  }
  if (node.op === "&&" || node.op === "||") {
    const decisive = node.op === "||";
    return (request) => {
      const left = first(request);
      const value = left === !decisive ? second(request) : left;
      return typeof value === "boolean" ? value : undefined;
    };
  }
  const operator = operatorOf(node);
  if (node.op === "is" && steps.length === 2) {
    return (request) => {
      const entity = first(request);
      const isOfType = entity === undefined ? undefined : operator(entity);
      const group = isOfType ? second(request) : undefined;
      return entity === undefined || group === undefined
        ? isOfType === false
          ? false
          : undefined
        : OPERATORS.in(entity, group);
    };
  }
  if (steps.length === 1) {
    return (request) => {
      const value = first(request);
      return value === undefined ? undefined : operator(value);
    };
  }
  if (steps.length === 2) {
    return (request) => {
      const left = first(request);
      const right = left === undefined ? undefined : second(request);
      return left === undefined || right === undefined ? undefined : operator(left, right);
    };
  }
  return (request) => {
    const values = steps.map((step) => step(request));
    return values.includes(undefined) ? undefined : operator(...(values as Value[]));
  };
}
