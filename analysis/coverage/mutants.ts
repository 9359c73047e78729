import { type Rule, rulesOf } from "../../model/decide/decider";
import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import { parseStatement } from "../../model/policies/parse-policies";
import { type Link, type Policy, SLOTS, toPolicies } from "../../model/policies/policy-set";
import { validatePolicies } from "../../model/policies/validate";
import type { Schema } from "../../model/schema/schema";
import { printTree } from "../../model/syntax/policy-tree";
import { type Mutation, mutationsOf } from "./mutations";

export interface Mutant extends Omit<Mutation, "tree"> {
  /** What stands in for the subject's rules, one for one. Empty when it is dropped. */
  readonly rules: readonly Rule[];
}

/** A policy, template or link, and the ways that it is changed. */
export interface Subject {
  readonly item: Policy | Link;
  /** What it puts in force: itself, or for a template, its links. */
  readonly rules: readonly Rule[];
  /** Made on demand, since the validator has to pass each. */
  mutants(): Mutant[];
}

export function subjectsOf({ schema, policies, templates, links }: Model): Subject[] {
  const drop = (what: string): Mutant => ({ kind: "drop", change: `drop the ${what}`, rules: [] });
  const ofStatement = (statement: Policy): Subject => {
    const own = links.filter(({ template }) => template === statement.name);
    const isTemplate = statement.slots.length > 0;
    const inForce = (form: Policy): Rule[] => (isTemplate ? linked(form, own) : [form]);
    const rules = inForce(statement);
    const changed = (): Mutant[] =>
      validForms(statement, schema).map(({ kind, change, form }) => ({ kind, change, rules: inForce(form) }));
    return {
      item: statement,
      rules,
      mutants: () => [drop(isTemplate ? "template" : "policy"), ...(rules.length > 0 ? changed() : [])],
    };
  };
  const ofLink = (link: Link): Subject => ({
    item: link,
    rules: rulesOf({ policies: [], templates, links: [link] }),
    mutants: () => [drop("link")],
  });
  return [...[...policies, ...templates].map(ofStatement), ...links.map(ofLink)];
}

/** A widened template may have lost a slot, which its links must then leave alone. */
function linked(template: Policy, links: readonly Link[]): Rule[] {
  const lost = SLOTS.filter((slot) => !template.slots.includes(slot));
  const emptied = Object.fromEntries(lost.map((slot) => [slot, undefined]));
  return rulesOf({
    policies: [],
    templates: [template],
    links: links.map((link) => ({ ...link, ...emptied })),
  });
}

/** Leaves out a change that breaks the types, such as dropping a `has`: the validator catches that one. */
function validForms(statement: Policy, schema: Schema): (Mutation & { form: Policy })[] {
  const isValid = (form: Policy): boolean =>
    validatePolicies(schema, toPolicies([form])).every(({ kind }) => kind !== "invalid");
  const wasValid = isValid(statement);
  return mutationsOf(statement, schema).flatMap((ways) => {
    for (const way of ways) {
      const source = way.tree && new Source(statement.name, printTree(way.tree));
      const parsed = source && parseStatement(source, new Findings());
      const form = parsed && { ...parsed, name: statement.name };
      if (form && (!wasValid || isValid(form))) return [{ ...way, form }];
    }
    return [];
  });
}
