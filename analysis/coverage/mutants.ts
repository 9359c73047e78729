/** The changes to each policy that Cedar's validator would let through, and that a table therefore has to catch. */

import { fillSlots } from "../../model/evaluate/compiled-policy";
import type { Model } from "../../model/model";
import type { Link, Policy } from "../../model/policies/policy-set";
import { areValid } from "../../model/policies/validate";
import type { Schema } from "../../model/schema/schema";
import {
  type Expression,
  entityLiteral,
  literal,
  nodesOf,
  withOperands,
} from "../../model/syntax/expression";
import { PARTS, type PolicyTree, printTree, treeOf } from "../../model/syntax/policy-tree";
import { formatUid, isActionType } from "../../model/uid";
import { type Mutation, mutationsOf } from "./mutations";

/** A policy, template or link, and the ways that it is changed. */
export interface Subject {
  readonly item: Policy | Link;
  /** A template's has its slots. */
  readonly tree: PolicyTree;
  /** The first drops it. */
  readonly mutants: readonly Mutation[];
}

const STATEMENTS_AT_ONCE = 50;

/** A template that is not among `linked` decides nothing however it is changed, so it is only dropped. */
export function* subjectsOf(
  { schema, policies, templates, links }: Model,
  linked: ReadonlySet<string>,
): Generator<Subject> {
  const drop = (what: string): Mutation => ({ kind: "drop", change: `drop the ${what}` });
  const validator = new Validator(schema);
  const statements = [...policies, ...templates];
  for (let start = 0; start < statements.length; start += STATEMENTS_AT_ONCE) {
    const some = statements.slice(start, start + STATEMENTS_AT_ONCE).map((item) => {
      const isIdle = item.slots.length > 0 && !linked.has(item.name);
      return { item, tree: treeOf(item), choices: isIdle ? [] : mutationsOf(item, schema) };
    });
    const wereValid = validator.areValid(some.map(({ tree }) => tree));
    const chosen = firstValid(
      some.flatMap(({ choices }, index) => (wereValid[index] ? choices : [])),
      validator,
    );
    for (const [index, { item, tree, choices }] of some.entries()) {
      const changes = choices.flatMap((ways) => (wereValid[index] ? chosen.get(ways) : ways[0]) ?? []);
      yield { item, tree, mutants: [drop(item.slots.length > 0 ? "template" : "policy"), ...changes] };
    }
  }
  const trees = new Map(templates.map((template) => [template.name, treeOf(template)]));
  for (const link of links)
    yield {
      item: link,
      tree: fillSlots(trees.get(link.template) as PolicyTree, link),
      mutants: [drop("link")],
    };
}

/** Each call to the validator reads the whole schema, so all choices try their next ways together. */
function firstValid(choices: readonly Mutation[][], validator: Validator): Map<Mutation[], Mutation> {
  const chosen = new Map<Mutation[], Mutation>();
  for (let [from, to] = [0, 1]; ; [from, to] = [to, to * 4]) {
    const tries = choices.flatMap((ways) =>
      chosen.has(ways) ? [] : ways.slice(from, to).map((way) => ({ ways, way })),
    );
    if (tries.length === 0) return chosen;
    const verdicts = validator.areValid(tries.map(({ way }) => way.tree as PolicyTree));
    for (const [index, { ways, way }] of tries.entries())
      if (verdicts[index] && !chosen.has(ways)) chosen.set(ways, way);
  }
}

/** Asks Cedar once for all the policies that differ only in their ids, texts and numbers. */
export class Validator {
  private readonly verdicts = new Map<string, boolean>();

  constructor(private readonly schema: Schema) {}

  areValid(trees: readonly PolicyTree[]): boolean[] {
    const shapes = trees.map((tree) => shapeOf(tree, this.schema));
    const unknown = new Map(
      shapes.flatMap((shape, index) =>
        this.verdicts.has(shape) ? [] : [[shape, trees[index] as PolicyTree]],
      ),
    );
    const statements = [...unknown.values()].map((tree) => ({
      text: printTree(tree),
      isTemplate: hasSlot(tree),
    }));
    const verdicts = areValid(this.schema, statements);
    for (const [index, shape] of [...unknown.keys()].entries())
      this.verdicts.set(shape, verdicts[index] === true);
    return shapes.map((shape) => this.verdicts.get(shape) === true);
  }
}

export const hasSlot = ({ scope }: PolicyTree): boolean =>
  nodesOf(PARTS.flatMap((part) => scope[part] ?? [])).some(({ op }) => op === "Slot");

/**
 * The policy with its literals numbered, since the validator only asks whether two are the same. It does read
 * the ids of actions and enums, and what an extension's function is given.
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
