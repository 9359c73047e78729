/** A deploy knows a template by its name. `@movedFrom("old-name")` lets a renamed template keep its links. */
import { describePlace } from "../files/source";
import type { Findings } from "../findings";
import { quote } from "../text";
import type { Policies, Policy } from "./policy-set";

export function formerNameOf({ json, slots }: Policy): string | undefined {
  return (slots.length > 0 && json.annotations?.movedFrom?.normalize()) || undefined;
}

/** Maps the former name of each moved template to its present one. */
export function renamedTemplates(templates: readonly Policy[]): Map<string, string> {
  return new Map(
    templates.flatMap((template) => {
      const former = formerNameOf(template);
      return former === undefined ? [] : [[former, template.name] as const];
    }),
  );
}

export function checkMoves({ policies, templates }: Policies, findings: Findings): void {
  const isMarked = ({ json }: Policy): boolean => json.annotations?.movedFrom !== undefined;
  for (const { name, place } of policies.filter(isMarked)) {
    findings.warning(
      place,
      `${name}: @movedFrom does nothing on a static policy, which has no links`,
      "remove it",
    );
  }
  const holders = new Map(templates.map((template) => [template.name, template]));
  for (const template of templates.filter(isMarked)) {
    const { name, place } = template;
    const former = formerNameOf(template);
    const holder = former === undefined ? undefined : holders.get(former);
    if (former === undefined || holder === template) {
      findings.error(
        place,
        `${name}: @movedFrom needs the name that the template had before`,
        'write @movedFrom("old-name")',
      );
    } else if (holder) {
      const message = `${name}: it cannot take over ${quote(former)}, which is also claimed at ${describePlace(holder.place)}`;
      findings.error(
        place,
        message,
        "only one template can keep the links: remove the other, or this @movedFrom",
      );
    } else holders.set(former, template);
  }
}

/** Renames the base's templates as the head's `@movedFrom` says, so that a diff compares each with its successor. */
export function withPresentNames<Base extends Policies>(base: Base, head: Policies): Base {
  const renamed = renamedTemplates(head.templates);
  const taken = new Set([...base.policies, ...base.templates, ...base.links].map(({ name }) => name));
  const present = (name: string): string => {
    const next = renamed.get(name);
    return next === undefined || taken.has(next) ? name : next;
  };
  return {
    ...base,
    templates: base.templates.map((template) => ({ ...template, name: present(template.name) })),
    links: base.links.map((link) => ({ ...link, template: present(link.template) })),
  };
}
