/** Adds the links that applications made in a live store to one version of the files, or to both sides of a diff. */

import { groupBy } from "../../model/collections";
import { checkUid } from "../../model/entities/read-values";
import { wholeFile } from "../../model/files/source";
import type { Model } from "../../model/model";
import { formerNameOf } from "../../model/policies/moved-templates";
import { type Link, linkKey, type Policy, SLOTS } from "../../model/policies/policy-set";
import { isAbsentSchema, type Schema } from "../../model/schema/schema";
import { normalForm } from "../../model/syntax/policy-tree";
import { count, quote } from "../../model/text";
import {
  describeLink,
  type LiveLink,
  type LiveStatement,
  type LiveStore,
  liveName,
  managedFirst,
} from "./live-store";

export interface RuntimeLinks {
  /** The links to add to today's model. */
  readonly links: Link[];
  /** The links to add to the base. A link that is on both sides has one name. */
  readonly baseLinks: Link[];
  /** The name of each link that applications made, by its id in the store. */
  readonly namesById: Map<string, string>;
  readonly warnings: string[];
}

/** `deployedNames` has the name of everything that Terraform's state holds, by its id in the store. */
export function findRuntimeLinks(
  store: Pick<LiveStore, "id" | "templates" | "links">,
  deployedNames: ReadonlyMap<string, string>,
  model: Model,
  base?: Model,
): RuntimeLinks {
  const found: RuntimeLinks = { links: [], baseLinks: [], namesById: new Map(), warnings: [] };
  const linksByTemplate = groupBy(managedFirst(store.links, deployedNames), ({ templateId }) => templateId);
  const declared = new Map([model, base].map((side) => [side, new Set(side?.links.map(linkKey))]));
  const added = new Set<string>();

  for (const live of store.templates) {
    const nameInStore = deployedNames.get(live.id) ?? liveName(live);
    const [template, baseTemplate] = matchTemplate(live, nameInStore, model, base);
    const isDeclaredIn = (side: Model | undefined, own: Policy | undefined, link: LiveLink): boolean =>
      own !== undefined && declared.get(side)?.has(linkKey({ ...link, template: own.name })) === true;

    // One live copy of each declared link is Terraform's. Any further copy outlives the declaration.
    const accountedFor = new Set<string>();
    const runtime = (linksByTemplate.get(live.id) ?? []).filter((link) => {
      const key = linkKey({ ...link, template: "" });
      const isDeclared = isDeclaredIn(model, template, link) || isDeclaredIn(base, baseTemplate, link);
      const isTerraforms = deployedNames.has(link.id) || (isDeclared && !accountedFor.has(key));
      accountedFor.add(key);
      return !isTerraforms;
    });

    const label = (template ?? baseTemplate)?.name ?? nameInStore;
    for (const link of runtime) {
      const name = describeLink(link, label);
      found.namesById.set(link.id, name);
      if (added.has(name)) continue;
      added.add(name);
      const { principal, resource } = link;
      const common = { name, principal, resource, place: wholeFile(`${store.id}/${link.id}`) };
      if (template && fillsSlots(link, template) && !isDeclaredIn(model, template, link))
        found.links.push({ ...common, template: template.name });
      if (baseTemplate && fillsSlots(link, baseTemplate) && !isDeclaredIn(base, baseTemplate, link))
        found.baseLinks.push({ ...common, template: baseTemplate.name });
    }
    // Where only the base has the template, the diff itself shows what its links lose.
    if (template || !baseTemplate) found.warnings.push(...warningsOf(runtime, label, template, model.schema));
  }
  return found;
}

const fillsSlots = (link: LiveLink, { slots }: Policy): boolean =>
  SLOTS.every((slot) => slots.includes(slot) === (link[slot] !== undefined));

/** Finds a live template in today's model and in the base: by its name, through `@movedFrom`, or else by its meaning. */
function matchTemplate(
  live: LiveStatement,
  name: string,
  model: Model,
  base: Model | undefined,
): [Policy | undefined, Policy | undefined] {
  const named = (side: Model | undefined, wanted: string | undefined): Policy | undefined =>
    side?.templates.find((each) => each.name === wanted) ??
    side?.templates.find((each) => wanted !== undefined && formerNameOf(each) === wanted);
  const meaning = live.parsed && normalForm(live.parsed);
  const alike = (side: Model | undefined): Policy | undefined =>
    side?.templates.find((each) => normalForm(each) === meaning);

  const current = named(model, name);
  const former =
    named(base, name) ??
    (current && (named(base, current.name) ?? named(base, formerNameOf(current)))) ??
    alike(base);
  // A deploy goes by names: if the base's template has no successor by name, its links are deleted with it.
  return [current ?? (former ? named(model, former.name) : alike(model)), former];
}

function warningsOf(
  links: readonly LiveLink[],
  name: string,
  template: Policy | undefined,
  schema: Schema,
): string[] {
  const about = (some: readonly LiveLink[], problem: string): string[] =>
    some.slice(0, 1).map((first) => {
      const amount = `${count(some.length, "link")} of the store's template ${quote(name)}`;
      return `${amount}, such as ${describeLink(first, name)}, ${problem}`;
    });
  if (!template)
    return about(
      links,
      `had to be left out: the files have no such template. If it was renamed, give it @movedFrom(${quote(name)})`,
    );
  const fitsSchema = (link: LiveLink): boolean =>
    isAbsentSchema(schema) ||
    SLOTS.flatMap((slot) => link[slot] ?? []).every((uid) =>
      checkUid(uid, [], { schema, report: () => undefined }),
    );
  return [
    ...about(
      links.filter((link) => !fillsSlots(link, template)),
      "had to be left out: the template in the files has other slots",
    ),
    ...about(
      links.filter((link) => fillsSlots(link, template) && !fitsSchema(link)),
      "can match no request: the schema has no such entity",
    ),
  ];
}
