import { PreparedPolicies } from "../../model/cedar";
import { entitiesFor } from "../../model/decide/decider";
import { actionEntities } from "../../model/entities/graph";
import type { Link } from "../../model/policies/policy-set";
import {
  type Expression,
  entityLiteral,
  entityOf,
  nodesOf,
  variablesOf,
  withOperands,
} from "../../model/syntax/expression";
import { PARTS, type Part, type PolicyTree, printTree } from "../../model/syntax/policy-tree";
import { compile, type Step } from "./compile-condition";
import { questionOf, type Request, type Value, type WholeRequest } from "./runtime-values";

/** Cedar skips a policy that fails, and says so. */
export type Outcome = "applies" | "skips" | "fails";

/** One policy, to be tried on very many requests. Cedar settles each that the compiled form cannot. */
export class CompiledPolicy {
  private readonly scope: readonly { readonly part: Part; readonly step: Step }[];
  private clauses?: readonly Step[];
  private apartFromResource?: readonly Step[];
  private inCedar?: PreparedPolicies;
  /** How many outcomes Cedar has had to settle. */
  cedarCalls = 0;

  constructor(private readonly tree: PolicyTree) {
    this.scope = PARTS.flatMap((part) => (tree.scope[part] ? { part, step: compile(tree.scope[part]) } : []));
  }

  outcome(request: WholeRequest): Outcome {
    const applies = this.test(request) ?? this.askCedar(request);
    return applies === undefined ? "fails" : applies ? "applies" : "skips";
  }

  /** Whether it is sure to skip, without failing, whatever the parts that the request lacks. */
  surelySkips(request: Request): boolean {
    return this.test(request) === false;
  }

  /** All that it reads beside the resource. Requests that agree on this and on the resource come out alike, short of Cedar. */
  signature(request: Request): string {
    const { scope, clauses } = this.tree;
    this.apartFromResource ??= [
      ...PARTS.flatMap((part) => scope[part] ?? []),
      ...clauses.map(({ body }) => body),
    ]
      .flatMap(withoutResource)
      .map(compile);
    return this.apartFromResource.map((step) => keyOf(step(request))).join();
  }

  release(): void {
    this.inCedar?.release();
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

  private askCedar(request: WholeRequest): boolean | undefined {
    const [question, { entities, schema }] = [questionOf(request), request.world];
    const literals = nodesOf(this.tree.clauses.map(({ body }) => body)).flatMap(
      (node) => entityOf(node) ?? [],
    );
    this.cedarCalls++;
    this.inCedar ??= new PreparedPolicies({ staticPolicies: printTree(this.tree) });
    const answer = this.inCedar.authorize({
      ...question,
      entities: [
        ...entitiesFor(question, entities, [question.action, ...literals]),
        ...actionEntities(schema).filter(({ parents }) => parents.length > 0),
      ],
    });
    const isClean = answer.type === "success" && answer.response.diagnostics.errors.length === 0;
    return isClean ? answer.response.diagnostics.reason.length > 0 : undefined;
  }
}

/** The largest parts of an expression that read something of the request, but not its resource. */
function withoutResource(node: Expression): Expression[] {
  const variables = variablesOf(node);
  if (variables.has("resource")) return (node.operands as readonly Expression[]).flatMap(withoutResource);
  return variables.size > 0 ? [node] : [];
}

const objectIds = new WeakMap<object, number>();
let objectCount = 0;

function keyOf(value: Value | undefined): string {
  if (typeof value !== "object") return JSON.stringify(value) ?? "?";
  if (!objectIds.has(value)) objectIds.set(value, objectCount++);
  return `#${objectIds.get(value)}`;
}

/** A template as one of its links makes it. */
export function fillSlots(tree: PolicyTree, link: Pick<Link, "principal" | "resource">): PolicyTree {
  const fill = (node: Expression): Expression => {
    const entity = node.op === "Slot" ? link[node.name] : undefined;
    return entity ? entityLiteral(entity) : withOperands(node, node.operands.map(fill));
  };
  const { principal, action, resource } = tree.scope;
  return {
    ...tree,
    scope: { principal: principal && fill(principal), action, resource: resource && fill(resource) },
  };
}
