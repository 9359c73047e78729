/** Checks a whole set of policies: its names, its links, its quotas, and what Cedar's validator says. */

import { checkUid } from "../entities/read-values";
import { describePlace } from "../files/source";
import type { Findings } from "../findings";
import { isAbsentSchema, type Schema } from "../schema/schema";
import { type Quotas, uidViolations, type Validation } from "../service-rules";
import { quote, suggest } from "../text";
import { checkQuotas } from "./check-quotas";
import { asDeployed, needsStaticForm, unreadableToProvider } from "./deployed-form";
import { checkMoves } from "./moved-templates";
import { checkName } from "./policy-names";
import { type Link, linkKey, type Policies, type Policy, SLOTS } from "./policy-set";
import { warnOfImpossibleTests, warnOfUncoveredActions, whereInvalid } from "./request-coverage";
import { hintFor, type ValidatorFinding, validatePolicies } from "./validate";

export interface CheckOptions {
  /** With `OFF`, what Cedar's validator finds is only a warning. */
  readonly validation: Validation;
  readonly quotas: Quotas;
}

/** Reports all that Cedar or the service would refuse. Without a schema, the checks that need one are skipped. */
export function checkPolicies(
  set: Policies,
  schema: Schema | undefined,
  rules: CheckOptions,
  findings: Findings,
): void {
  const named = checkNames([...set.policies, ...set.templates, ...set.links], findings);
  const hasItsName = (item: Policy | Link): boolean => named.get(item.name) === item;
  const isStrict = rules.validation === "STRICT";
  const links = checkLinks(set, isStrict ? schema : undefined, findings).filter(hasItsName);
  checkMoves(set, findings);
  checkQuotas(asDeployed(set), rules.quotas, findings);
  warnOfUnreadable(set.policies, findings);
  if (!schema || findings.overflowing) return;
  if (isAbsentSchema(schema)) {
    const [first] = [...set.policies, ...set.templates];
    if (first && isStrict)
      findings.serviceRule(
        first.place,
        "the schema is empty, so a STRICT store refuses every policy",
        "write a schema, or turn validation OFF",
      );
    return;
  }
  for (const each of [...set.policies, ...set.templates]) warnOfUncoveredActions(each, schema, findings);

  const [policies, templates] = [set.policies.filter(hasItsName), set.templates.filter(hasItsName)];
  const statements = new Map([...policies, ...templates].map((each) => [each.name, each]));
  const remarks = validatePolicies(schema, {
    policies,
    templates,
    links: links.filter(({ template }) => statements.get(template)?.slots.length),
  });
  const faulty = new Set(remarks.filter(({ kind }) => kind !== "doubtful").map(({ name }) => name));
  const explained = new Set(
    [...statements.values()].flatMap((each) =>
      !faulty.has(each.name) && warnOfImpossibleTests(each, schema, findings) ? each.name : [],
    ),
  );
  for (const remark of remarks) {
    const item = named.get(remark.name);
    const link = item && "template" in item ? item : undefined;
    const statement = statements.get(link?.template ?? remark.name);
    // A template's own fault would otherwise be repeated for each of its links.
    if (!statement || findings.overflowing || (link && faulty.has(link.template))) continue;
    // Cedar says only that such a policy is impossible, and the warning about its test says why.
    if (explained.has(statement.name) && remark.message.includes("impossible")) continue;
    const isDoubt = !isStrict || remark.kind === "doubtful";
    const report = isDoubt ? "warning" : remark.kind === "invalid" ? "error" : "serviceRule";
    reportRemark(remark, report, statement, schema, findings, link);
  }
}

/** Finding the request type behind an error takes another validator call, so only the first few errors get one. */
const MOST_LOCATED = 20;

function reportRemark(
  remark: ValidatorFinding,
  severity: "error" | "warning" | "serviceRule",
  statement: Policy,
  schema: Schema,
  findings: Findings,
  link?: Link,
): void {
  const { name, kind, message, byteOffset = 0 } = remark;
  const place = link?.place ?? statement.place.source.atByte(byteOffset, statement.place.offset);
  const where =
    !link && kind === "invalid" && findings.count < MOST_LOCATED && whereInvalid(statement, schema);
  findings[severity](
    place,
    `${name}: ${message}${where ? `, ${where}` : ""}`,
    hintFor(remark, statement, schema, link),
  );
}

/** Checks links that are added on top of a model, as an application adds them at run time. */
export function checkAddedLinks(
  links: readonly Link[],
  set: Policies,
  schema: Schema,
  findings: Findings,
): void {
  if (links.length === 0) return;
  checkNames([...set.policies, ...set.templates, ...set.links, ...links], findings);
  checkLinks({ ...set, links }, schema, findings);
}

/** Checks statements that are never deployed, such as invariants. The service's rules do not apply to them. */
export function checkStatements(statements: readonly Policy[], schema: Schema, findings: Findings): void {
  const named = checkNames(statements, findings);
  const policies = statements.filter((each) => named.get(each.name) === each);
  for (const policy of policies) warnOfImpossibleTests(policy, schema, findings);
  for (const remark of validatePolicies(schema, { policies, templates: [], links: [] })) {
    const statement = policies.find(({ name }) => name === remark.name);
    if (statement && remark.kind === "invalid") reportRemark(remark, "error", statement, schema, findings);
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

/** Returns the links that Cedar can instantiate. Without a schema, their entities are not checked. */
function checkLinks(set: Policies, schema: Schema | undefined, findings: Findings): Link[] {
  const templates = new Map(set.templates.map((template) => [template.name, template]));
  const seen = new Map<string, Link>();
  // A template may be missing only because its file does not parse.
  const hasUnreadFile = findings.diagnostics.some(
    ({ severity, file }) => severity === "error" && file.endsWith(".cedar"),
  );
  return set.links.filter((link) => {
    if (findings.overflowing) return false;
    const template = templates.get(link.template);
    if (!template) return !hasUnreadFile && reportMissingTemplate(link, set, findings);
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

/** Warns of text that the AWS provider cannot parse. Rewriting it ourselves would change its key and replace it. */
function warnOfUnreadable(policies: readonly Policy[], findings: Findings): void {
  for (const { name, text, place } of policies) {
    const found = unreadableToProvider(text);
    if (!found) continue;
    const message = `${name}: the AWS provider cannot parse ${found.what}, so after an edit in the console every plan would fail`;
    findings.warning(place.source.at(place.offset + found.offset), message, found.cure);
  }
}
