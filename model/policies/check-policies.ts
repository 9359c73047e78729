import { describePlace } from "../files/source";
import type { Findings } from "../findings";
import type { Schema } from "../schema/schema";
import type { Quotas } from "../service-rules";
import { quote } from "../text";
import { checkLinks } from "./check-links";
import { checkQuotas } from "./check-quotas";
import { asDeployed } from "./deployed-form";
import { hintFor } from "./hints";
import { checkName } from "./policy-names";
import type { Link, Policies, Policy } from "./policy-set";
import { validatePolicies } from "./validate";

export type Validation = "STRICT" | "OFF";

export interface Rules {
  /** With `OFF`, what Cedar's validator finds is only a warning. */
  readonly validation: Validation;
  readonly quotas: Quotas;
}

/** Reports all that Cedar or the service would refuse. Without a schema, only what needs none. */
export function checkPolicies(
  set: Policies,
  schema: Schema | undefined,
  rules: Rules,
  findings: Findings,
): void {
  const named = checkNames([...set.policies, ...set.templates, ...set.links], findings);
  const hasItsName = (item: Policy | Link): boolean => named.get(item.name) === item;
  const links = checkLinks(set, rules.validation === "STRICT" ? schema : undefined, findings).filter(
    hasItsName,
  );
  checkQuotas(asDeployed(set), rules.quotas, findings);
  if (!schema || findings.overflowing) return;

  const templates = set.templates.filter(hasItsName);
  const statements = new Map(
    [...set.policies.filter(hasItsName), ...templates].map((each) => [each.name, each]),
  );
  const remarks = validatePolicies(schema, {
    policies: set.policies.filter(hasItsName),
    templates,
    links: links.filter(({ template }) => statements.get(template)?.slots.length),
  });
  const faulty = new Set(remarks.filter(({ kind }) => kind !== "doubtful").map(({ name }) => name));
  for (const remark of remarks) {
    const item = named.get(remark.name);
    const link = item && "template" in item ? item : undefined;
    const statement = statements.get(link?.template ?? remark.name);
    // A template's own fault would otherwise be repeated for each of its links.
    if (!statement || findings.overflowing || (link && faulty.has(link.template))) continue;
    const { source, offset } = statement.place;
    const place = link?.place ?? source.atByte(remark.byteOffset ?? 0, offset);
    const isDoubt = rules.validation === "OFF" || remark.kind === "doubtful";
    const report = isDoubt ? "warning" : remark.kind === "invalid" ? "error" : "serviceRule";
    findings[report](place, `${remark.name}: ${remark.message}`, hintFor(remark, statement, schema, link));
  }
}

/** Policies, templates and links share one space of names, since any of them can decide a request. */
function checkNames(items: readonly (Policy | Link)[], findings: Findings): Map<string, Policy | Link> {
  const named = new Map<string, Policy | Link>();
  for (const item of items) {
    checkName(item.name, item.place, findings);
    const first = named.get(item.name);
    if (!first) named.set(item.name, item);
    else {
      const message = `duplicate name ${quote(item.name)}: it is also used at ${describePlace(first.place)}`;
      findings.error(item.place, message, "rename one of them: each needs a name of its own");
    }
  }
  return named;
}
