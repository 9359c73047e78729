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
import { PARTS, type PolicyTree, type ScopePart } from "../syntax/policy-tree";
import { toLong } from "./extension-values";
import { OPERATORS, operatorOf } from "./operators";
import type { Request, Value, WholeRequest } from "./runtime-values";

/** A compiled expression. It returns undefined if Cedar would fail, or if the request lacks a part that it reads. */
export type Step = (request: Request) => Value | undefined;

/** Cedar skips a policy that fails, as it does one that does not apply, but it also reports an error. */
export type PolicyOutcome = "applies" | "skips" | "fails";

/** A policy that is compiled once, to be tried on very many requests. */
export class CompiledPolicy {
  private readonly scope: readonly { readonly part: ScopePart; readonly step: Step }[];
  private clauses?: readonly Step[];

  constructor(readonly tree: PolicyTree) {
    this.scope = PARTS.flatMap((part) => (tree.scope[part] ? { part, step: compile(tree.scope[part]) } : []));
  }

  outcome(request: WholeRequest): PolicyOutcome {
    const applies = this.test(request);
    return applies === undefined ? "fails" : applies ? "applies" : "skips";
  }

  /** Whether the policy skips the request without failing, whatever the parts that the request lacks turn out to be. */
  surelySkips(request: Request): boolean {
    return this.test(request) === false;
  }

  /** A scope cannot fail, so its known parts can rule a request out even while another part is unknown. */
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

/**
 * Fills a template's slots from a link. With "the request", each slot becomes the request's own principal or resource.
 * That policy applies to a request exactly if some possible link would.
 */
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

/**
 * Caches a step that reads only one part of the request. The map is weak because a server compiles once, and then
 * decides requests for as long as it runs.
 */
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
