import type { Place } from "../files/source";
import type { Findings } from "../findings";
import { linkBytes, overQuota, type Quotas, type Violation } from "../service-rules";
import { type EntityUid, formatUid } from "../uid";
import { type Policies, scopeEntity } from "./policy-set";

export function checkQuotas(
  { policies, templates, links }: Policies,
  quotas: Quotas,
  findings: Findings,
): void {
  const report = (place: Place, violations: Violation[]): void => {
    for (const { message, hint } of violations) findings.serviceRule(place, message, hint);
  };
  for (const { name, text, place } of [...policies, ...templates]) {
    report(place, overQuota("policyBytes", `the policy ${name}`, Buffer.byteLength(text), quotas));
  }
  const oneTooMany = templates[quotas.templates];
  if (oneTooMany) report(oneTooMany.place, overQuota("templates", "templates", templates.length, quotas));

  const totals = new Map<string, { bytes: number; overAt?: Place }>();
  const add = (resource: EntityUid | undefined, bytes: number, place: Place): void => {
    const key = resource ? formatUid(resource) : "no resource";
    const total = totals.get(key) ?? { bytes: 0 };
    total.bytes += bytes;
    if (total.bytes > quotas.policyBytesPerResource) total.overAt ??= place;
    totals.set(key, total);
  };
  for (const { json, text, place } of policies)
    add(scopeEntity(json.resource), Buffer.byteLength(text), place);
  const fixedResources = new Map(templates.map(({ name, json }) => [name, scopeEntity(json.resource)]));
  for (const { template, principal, resource, place } of links) {
    add(resource ?? fixedResources.get(template), linkBytes(principal, resource), place);
  }
  for (const [key, { bytes, overAt }] of totals) {
    if (overAt)
      report(overAt, overQuota("policyBytesPerResource", `policies that name ${key}`, bytes, quotas));
  }
}
