/** The changes to each policy that Cedar's validator would let through, and that a table therefore has to catch. */

import { fillSlots } from "../../model/evaluate/compiled-policy";
import type { Model } from "../../model/model";
import type { Link, Policy } from "../../model/policies/policy-set";
import { type PolicyTree, treeOf } from "../../model/syntax/policy-tree";
import { type Mutation, mutationsOf } from "./mutations";
import { Validator } from "./validator";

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
