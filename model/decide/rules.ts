import { instantiate } from "../policies/deployed-form";
import type { Policies, Policy } from "../policies/policy-set";

/** What can decide a request: a static policy, or a link written out as one. */
export interface Rule extends Policy {
  /** For a link, the template that it fills. */
  readonly template?: Policy;
}

export function rulesOf({ policies, templates, links }: Policies): Rule[] {
  const byName = new Map(templates.map((template) => [template.name, template]));
  const linked = links.map((link) => {
    const template = byName.get(link.template);
    if (!template) throw new Error(`the link ${link.name} has no template`);
    return { ...instantiate(template, link), description: template.description, template };
  });
  return [...policies, ...linked];
}
