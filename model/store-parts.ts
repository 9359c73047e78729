/** Joins what several stacks add to one store. Synth and the command both do it here, so their verdicts agree. */
import type { Model } from "./model";
import { fillUnknowns, type Values } from "./policies/fill-values";
import { joinPolicies, type Policies } from "./policies/policy-set";
import { digitsFor } from "./policies/unknowns";
import type { Schema } from "./schema/schema";
import type { StoreRecord } from "./stack-record";

/** What one construct adds to a store. Each Terraform value in it appears as the digits that its stack chose. */
export interface StorePart
  extends Policies,
    Pick<StoreRecord, "path" | "isOwner" | "placeholders" | "identities"> {
  readonly values: Values;
}

/**
 * Joins the parts, and gives each Terraform value the same digits in every stack and policy. In a diff, `other` is the
 * other side's model: a value on both sides keeps one label, and a new value gets an unused one.
 */
export function joinStoreParts(schema: Schema, given: readonly StorePart[], other?: Model): Model {
  const labels = new Map(Object.entries(other?.unknowns ?? {}));
  const taken = new Set<string>();
  const parts = given
    .toSorted((a, b) => Number(b.isOwner) - Number(a.isOwner))
    .map((part) => withFreeNames(fillUnknowns(part, identify(part, labels, other !== undefined)), taken));
  return {
    schema,
    ...joinPolicies(parts),
    // Tables and invariants belong to the whole store, so its owner's values come first.
    values: Object.assign({}, ...parts.map(({ values }) => values).reverse()),
    unknowns: Object.fromEntries(labels),
  };
}

/** Returns digits that identify a value across stacks. A value with no identity gets digits that match no other. */
export function ownDigits(
  { path, identities }: Pick<StoreRecord, "path" | "identities">,
  placeholder: string,
  isOtherSide: boolean,
): string {
  return digitsFor(identities?.[placeholder]?.key ?? `${isOtherSide} ${path} ${placeholder}`);
}

/** Maps the part's placeholders to the digits that identify their values, and adds a label for each new value. */
function identify(part: StorePart, labels: Map<string, string>, isOtherSide: boolean): Values {
  const { placeholders, identities, values } = part;
  const entries = placeholders.map((placeholder) => {
    const [digits, expression = "…"] = [
      ownDigits(part, placeholder, isOtherSide),
      identities?.[placeholder]?.expression,
    ];
    const name = Object.keys(values).find((each) => values[each] === placeholder) ?? expression;
    const used = new Set(labels.values());
    let label = `\${${name}}`;
    for (let copy = 2; used.has(label); copy++) label = `\${${name} #${copy}}`;
    if (!labels.has(digits)) labels.set(digits, label);
    return [placeholder, digits];
  });
  return Object.fromEntries(entries);
}

/** Stacks that share a store may use one name twice. The later one gets its construct's path after the name. */
function withFreeNames(part: StorePart, taken: Set<string>): StorePart {
  const free = (name: string): string => (taken.has(name) ? `${name} (${part.path})` : name);
  const renamed = <Item extends { readonly name: string }>(item: Item): Item =>
    taken.has(item.name) ? { ...item, name: free(item.name) } : item;
  const own = new Set(part.templates.map(({ name }) => name));
  const result = {
    ...part,
    policies: part.policies.map(renamed),
    templates: part.templates.map(renamed),
    links: part.links.map((link) =>
      renamed(own.has(link.template) ? { ...link, template: free(link.template) } : link),
    ),
  };
  for (const { name } of [...result.policies, ...result.templates, ...result.links]) taken.add(name);
  return result;
}
