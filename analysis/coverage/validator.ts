/**
 * Asks Cedar's validator about thousands of changed policies. Cedar reads the whole schema on each call, and checks
 * each policy for every type of request, so the time would grow with the square of a model's size. This gives it only
 * the part of the schema that a policy can reach. A property test holds the results against the whole schema's.
 */
import { groupBy, mapValues } from "../../model/collections";
import { actionLineage, type RequestType, requestTypesOf } from "../../model/decide/scope";
import { areValid } from "../../model/policies/validate";
import { ancestorTypes, findAction, type Schema, type ValueType } from "../../model/schema/schema";
import {
  type Expression,
  entityLiteral,
  entityOf,
  literal,
  nodesOf,
  withOperands,
} from "../../model/syntax/expression";
import { PARTS, type PolicyTree, printTree } from "../../model/syntax/policy-tree";
import { baseName, type EntityUid, formatUid, isActionType } from "../../model/uid";

/** Finds the types of request that a scope can match. A slot may be filled with anything. */
export class RequestTypeIndex {
  readonly all: readonly RequestType[];
  private readonly known = new Map<string, readonly RequestType[]>();

  constructor(private readonly schema: Schema) {
    this.all = requestTypesOf(schema.actions.values());
  }

  /** Scopes that differ only in the ids of their principal and resource get the same array. */
  matching({ scope }: PolicyTree): readonly RequestType[] {
    const actions =
      scope.action &&
      nodesOf([scope.action])
        .flatMap((node) => entityOf(node) ?? [])
        .map(formatUid);
    const [principal, resource] = [typeBoundOf(scope.principal), typeBoundOf(scope.resource)];
    const key = JSON.stringify([scope.action?.op, actions, principal, resource]);
    const fits = (type: string, { is = type, within = type }: TypeBound): boolean =>
      is === type && (within === type || ancestorTypes(this.schema, type).has(within));
    const takes = (action: EntityUid): boolean => {
      const { key: own, ancestors } = actionLineage(action, this.schema);
      return (
        !actions || actions.some((each) => each === own || (scope.action?.op === "in" && ancestors.has(each)))
      );
    };
    const found =
      this.known.get(key) ??
      this.all.filter(
        (each) => fits(each.principal, principal) && fits(each.resource, resource) && takes(each.action),
      );
    this.known.set(key, found);
    return found;
  }
}

interface TypeBound {
  readonly is?: string;
  readonly within?: string;
}

function typeBoundOf(constraint: Expression | undefined): TypeBound {
  const target = entityOf(constraint?.operands[1])?.type;
  return constraint?.op === "=="
    ? { is: target }
    : { is: constraint?.op === "is" ? constraint.type : undefined, within: target };
}

export class Validator {
  private readonly validByShape = new Map<string, boolean>();
  private readonly requestTypes: RequestTypeIndex;

  /** `typesACall` is how many types of request are worth putting into one call. */
  constructor(
    private readonly schema: Schema,
    private readonly typesACall = 12,
  ) {
    this.requestTypes = new RequestTypeIndex(schema);
  }

  /** Cedar is asked once for all the policies that differ only in their ids, texts and numbers. */
  areValid(trees: readonly PolicyTree[]): boolean[] {
    const shapes = trees.map((tree) => shapeOf(tree, this.schema));
    const unknown = new Map(
      shapes.flatMap((shape, at) => (this.validByShape.has(shape) ? [] : [[shape, trees[at] as PolicyTree]])),
    );
    const typesOf = (tree: PolicyTree): readonly RequestType[] => {
      const types = this.requestTypes.matching(tree);
      // A scope that matches nothing can still be wrong in itself, as `action in []` is.
      return types.length > 0 ? types : this.requestTypes.all;
    };
    // Most policies that are widened to every type fail for nearly all of them, which two are enough to show.
    const wide = [...unknown.values()].filter((tree) => typesOf(tree).length > this.typesACall);
    const invalid = this.findInvalid(
      wide,
      (tree) => [typesOf(tree)[0], typesOf(tree).at(-1)] as RequestType[],
    );
    const rest = [...unknown.values()].filter((tree) => !invalid.has(tree));
    for (const tree of this.findInvalid(rest, typesOf)) invalid.add(tree);
    for (const [shape, tree] of unknown) this.validByShape.set(shape, !invalid.has(tree));
    return shapes.map((shape) => this.validByShape.get(shape) === true);
  }

  /** Checks each policy for at least the types of request that `typesOf` gives. */
  private findInvalid(
    trees: readonly PolicyTree[],
    typesOf: (tree: PolicyTree) => readonly RequestType[],
  ): Set<PolicyTree> {
    const calls: { trees: PolicyTree[]; types: Set<RequestType> }[] = [];
    for (const [own, group] of groupBy(trees, typesOf)) {
      const last = calls.at(-1);
      const types = new Set([...(last?.types ?? []), ...own]);
      if (last && types.size <= this.typesACall)
        calls[calls.length - 1] = { trees: [...last.trees, ...group], types };
      else calls.push({ trees: group, types: new Set(own) });
    }
    return new Set(
      calls.flatMap((call) => {
        const isWhole = this.requestTypes.all.length <= Math.max(call.types.size, this.typesACall);
        const schema = isWhole ? this.schema : cutSchema(this.schema, [...call.types], call.trees);
        const results = areValid(
          schema,
          call.trees.map((tree) => ({ text: printTree(tree), isTemplate: hasSlot(tree) })),
        );
        return call.trees.filter((_, at) => !results[at]);
      }),
    );
  }
}

const scopeNodesOf = ({ scope }: PolicyTree): Expression[] =>
  nodesOf(PARTS.flatMap((part) => scope[part] ?? []));

export const hasSlot = (tree: PolicyTree): boolean => scopeNodesOf(tree).some(({ op }) => op === "Slot");

/**
 * The policy with its literals numbered, since the validator only asks whether two are the same. The ids of actions
 * and enums are kept, and so is the text given to an extension's function, because the validator reads those.
 */
function shapeOf(tree: PolicyTree, schema: Schema): string {
  const numbers = new Map<unknown, number>();
  const numberOf = (key: unknown): number => numbers.get(key) ?? numbers.set(key, numbers.size).size - 1;
  const mask = (node: Expression): Expression => {
    if (node.op === "Value" && typeof node.value !== "boolean")
      return literal(
        typeof node.value === "string" ? String(numberOf(node.value)) : BigInt(numberOf(node.value)),
      );
    if (
      node.op === "Entity" &&
      !isActionType(node.entity.type) &&
      !schema.entityTypes.get(node.entity.type)?.ids
    )
      return entityLiteral({ type: node.entity.type, id: String(numberOf(formatUid(node.entity))) });
    return node.op === "Call" && node.operands[0]?.op === "Value"
      ? node
      : withOperands(node, node.operands.map(mask));
  };
  return printTree({
    ...tree,
    scope: Object.fromEntries(PARTS.map((part) => [part, tree.scope[part] && mask(tree.scope[part])])),
    clauses: tree.clauses.map(({ kind, body }) => ({ kind, body: mask(body) })),
  });
}

/** A schema whose JSON has only some types of request, what some policies name, and all that those lead to. */
function cutSchema(schema: Schema, requests: readonly RequestType[], trees: readonly PolicyTree[]): Schema {
  const nodes = trees.flatMap((tree) => [
    ...scopeNodesOf(tree),
    ...nodesOf(tree.clauses.map(({ body }) => body)),
  ]);
  const named = nodes.flatMap((node) => entityOf(node) ?? []);
  const typeNames = new Set([
    ...requests.flatMap(({ principal, resource }) => [principal, resource]),
    ...named.flatMap(({ type }) => (isActionType(type) ? [] : type)),
    ...nodes.flatMap((node) => (node.op === "is" ? node.type : [])),
  ]);
  const toJson = (type: ValueType): object => {
    if (type.kind === "Entity") typeNames.add(type.name);
    if (type.kind === "Set") return { type: "Set", element: toJson(type.element) };
    if (type.kind !== "Record") return { type: type.kind, ...("name" in type && { name: type.name }) };
    const attributes = Object.fromEntries(type.attributes);
    return {
      type: "Record",
      attributes: mapValues(attributes, (each) => ({ ...toJson(each.type), required: each.required })),
    };
  };
  const declarations: { name: string; kind: "actions" | "entityTypes"; key: string; json: object }[] = [];

  const requestsByAction = groupBy(requests, ({ action }) => findAction(schema, action));
  const actions = new Set([...requestsByAction.keys(), ...named.map((uid) => findAction(schema, uid))]);
  for (const action of actions) {
    if (!action) continue;
    for (const parent of action.parents) actions.add(findAction(schema, parent));
    const own = requestsByAction.get(action);
    const appliesTo = own && {
      principalTypes: [...new Set(own.map(({ principal }) => principal))],
      resourceTypes: [...new Set(own.map(({ resource }) => resource))],
      context: toJson(action.context),
    };
    const json = { memberOf: action.parents, ...(appliesTo && { appliesTo }) };
    declarations.push({ name: action.uid.type, kind: "actions", key: action.uid.id, json });
  }
  for (const name of typeNames) {
    const type = schema.entityTypes.get(name);
    // A value that holds an action could be any of them, so no action can be left out.
    if (!type) return schema;
    const { ids, memberOfTypes, shape, tags } = type;
    for (const parent of memberOfTypes) typeNames.add(parent);
    const json = ids
      ? { enum: ids }
      : { memberOfTypes, shape: toJson(shape), ...(tags && { tags: toJson(tags) }) };
    declarations.push({ name, kind: "entityTypes", key: baseName(name), json });
  }

  const section = (own: typeof declarations, kind: string): object =>
    Object.fromEntries(own.flatMap((each) => (each.kind === kind ? [[each.key, each.json]] : [])));
  const namespaces = groupBy(declarations, ({ name }) =>
    name.slice(0, -baseName(name).length).replace(/::$/, ""),
  );
  const json = mapValues(Object.fromEntries(namespaces), (own) => ({
    actions: section(own, "actions"),
    entityTypes: section(own, "entityTypes"),
  }));
  return { ...schema, json: json as Schema["json"] };
}
