/** Checks a set of policies against the service's quotas. */
import { groupBy } from "../collections";
import type { Place } from "../files/source";
import type { Findings } from "../findings";
import {
  DEFAULT_QUOTAS,
  linkBytes,
  overQuota,
  type Quotas,
  SERVICE_LIMITS,
  totalViolations,
  type Violation,
} from "../service-rules";
import { count } from "../text";
import { type EntityUid, formatUid } from "../uid";
import { type Policies, type Slot, scopeEntity } from "./policy-set";

/** AWS says only "up to a few hundred bytes" a policy, and about 200 more for a link. */
const OVERHEAD = { policy: 100, link: 300 };

interface PolicySize extends Record<Slot, string> {
  readonly bytes: number;
  readonly overhead: number;
  readonly place: Place;
}

export function checkQuotas(set: Policies, quotas: Quotas, findings: Findings): void {
  const { policies, templates } = set;
  const refuse = (place: Place, violations: Violation[]): void => {
    for (const { message, hint } of violations) findings.serviceRule(place, message, hint);
  };
  for (const { name, text, place } of [...policies, ...templates]) {
    refuse(place, overQuota("policyBytes", `the policy ${name}`, Buffer.byteLength(text), quotas));
  }
  const oneTooMany = templates[quotas.templates];
  if (oneTooMany) refuse(oneTooMany.place, overQuota("templates", "templates", templates.length, quotas));

  for (const [resource, sizes] of groupBy(sizesOf(set), (size) => size.resource)) {
    const pairs = [...groupBy(sizes, ({ principal }) => principal).values()].map(totalOf);
    const largest = pairs.reduce((most, pair) => (pair.bytes > most.bytes ? pair : most));
    const total = totalOf(sizes);
    const violations = totalViolations({ resource: total.bytes, pair: largest.bytes }, largest, quotas);
    refuse(total.place, violations);
    if (violations.length === 0) warnNearQuota(resource, total, quotas, findings);
  }
}

function warnNearQuota(
  resource: string,
  { bytes, overhead, place }: PolicySize,
  quotas: Quotas,
  findings: Findings,
): void {
  const quota = quotas.policyBytesPerResource;
  const isUnsettled = quota === DEFAULT_QUOTAS.policyBytesPerResource;
  const most = isUnsettled ? SERVICE_LIMITS.mostBytesPerResource : quota;
  const what = `policies that name ${resource || "no resource"}: ${count(bytes, "byte")}`;
  const hint =
    "look up the account's quota and set policyBytesPerResource to it, or name more resources in scopes";
  if (bytes + overhead > most) {
    const estimate = `about ${count(bytes + overhead, "byte")} with the service's overhead for each`;
    findings.warning(place, `${what}, or ${estimate}, which is over ${most.toLocaleString("en-US")}`, hint);
  } else if (bytes > quota) {
    findings.warning(
      place,
      `${what}, which the service may refuse: AWS gives this quota as both 200,000 bytes and 1 MB`,
      hint,
    );
  }
}

/** Adds up some sizes. The total takes the place of the last one, which is where a finding will point. */
function totalOf(sizes: readonly PolicySize[]): PolicySize {
  return sizes.reduce((sum, size) => ({
    ...size,
    bytes: sum.bytes + size.bytes,
    overhead: sum.overhead + size.overhead,
  }));
}

function sizesOf({ policies, templates, links }: Policies): PolicySize[] {
  const text = (uid: EntityUid | undefined): string => (uid ? formatUid(uid) : "");
  const scopes = new Map(templates.map(({ name, json }) => [name, json]));
  return [
    ...policies.map(({ json, text: statement, place }) => ({
      principal: text(scopeEntity(json.principal)),
      resource: text(scopeEntity(json.resource)),
      bytes: Buffer.byteLength(statement),
      overhead: OVERHEAD.policy,
      place,
    })),
    ...links.map(({ template, principal, resource, place }) => {
      const json = scopes.get(template);
      return {
        principal: text(principal ?? (json && scopeEntity(json.principal))),
        resource: text(resource ?? (json && scopeEntity(json.resource))),
        bytes: linkBytes(principal, resource),
        overhead: OVERHEAD.link,
        place,
      };
    }),
  ];
}
