import { checkUid } from "../entities/read-values";
import { describePlace } from "../files/source";
import type { Findings } from "../findings";
import type { Schema } from "../schema/schema";
import { uidViolations } from "../service-rules";
import { quote, suggest } from "../text";
import { needsStaticForm } from "./deployed-form";
import { type Link, linkKey, type Policies, type Policy, SLOTS } from "./policy-set";

/** Returns the links that Cedar can make. Without a schema, their entities go unchecked. */
export function checkLinks(set: Policies, schema: Schema | undefined, findings: Findings): Link[] {
  const templates = new Map(set.templates.map((template) => [template.name, template]));
  const seen = new Map<string, Link>();
  return set.links.filter((link) => {
    if (findings.overflowing) return false;
    const template = templates.get(link.template);
    if (!template) return reportMissingTemplate(link, set, findings);
    const twin = seen.get(linkKey(link));
    if (twin) {
      const message = `this link repeats ${quote(twin.name)} (${describePlace(twin.place)})`;
      findings.warning(link.place, message, "remove one: the grant lasts until both are gone");
    }
    seen.set(linkKey(link), link);
    if (needsStaticForm(link)) {
      const message = `${link.name}: Terraform would change the accents of this id, so it deploys as a static policy`;
      findings.warning(
        link.place,
        message,
        "it means the same; if the id is meant in composed form (NFC), write that",
      );
    }
    return fillsSlots(link, template, findings) && hasValidEntities(link, schema, findings);
  });
}

function reportMissingTemplate(link: Link, { policies, templates }: Policies, findings: Findings): false {
  const names = templates.map(({ name }) => name);
  const hint = policies.some(({ name }) => name === link.template)
    ? "that is a static policy: a template has ?principal or ?resource in its scope"
    : (suggest(link.template, names) ?? "add a policy with ?principal or ?resource in its scope");
  findings.error(link.place, `${link.name}: there is no template named ${quote(link.template)}`, hint);
  return false;
}

function fillsSlots(link: Link, template: Policy, findings: Findings): boolean {
  const wrong = SLOTS.filter((slot) => template.slots.includes(slot) !== (link[slot] !== undefined));
  for (const slot of wrong) {
    const [has, fix] = link[slot]
      ? ["has no slot", "remove the link's"]
      : ["has the slot", "give the link a"];
    findings.error(
      link.place,
      `${link.name}: the template ${quote(template.name)} ${has} ?${slot}`,
      `${fix} ${slot}`,
    );
  }
  return wrong.length === 0;
}

function hasValidEntities(link: Link, schema: Schema | undefined, findings: Findings): boolean {
  const report = (_: unknown, message: string, hint?: string): undefined =>
    findings.error(link.place, `${link.name}: ${message}`, hint);
  const uids = SLOTS.flatMap((slot) => link[slot] ?? []);
  for (const { message, hint } of uids.flatMap(uidViolations)) {
    findings.serviceRule(link.place, `${link.name}: ${message}`, hint);
  }
  return uids.map((uid) => !schema || checkUid(uid, [], { schema, report })).every(Boolean);
}
