/**
 * Finds the changes that no order of one apply makes safe. `avp diff` predicts a stop with this. The plan itself has
 * the same rules in Terraform's language, in constructs/rollout/stop-rules.ts, and a test holds the two together.
 */
import { distinct } from "../../model/collections";
import type { Effect } from "../../model/policies/policy-set";
import { ANY_ACTION, type DeployFacts, type PolicyFacts, policyKey, type RouteFacts } from "./deploy-facts";

/** The wording of one kind of stop. `first` says what the first of the two deploys must leave for the second. */
interface StopKind {
  why(route: string, detail: string): string;
  readonly first: string;
}

export const STOP_KINDS = {
  route: {
    why: (route) =>
      `goes, but would be live for a while on ${route}, which is new, newly protected or asks another question`,
    first: "leave those routes as they were, in the authorizer and at the gateway",
  },
  lostData: {
    why: (route, data) => `goes, but would be live for a while after ${route} has lost ${data}`,
    first:
      "keep that data in the schema and the authorizer, and the forbids that read it. For an entity, put a copy of the old permit in otherPolicies. For a prefix, only remove the permit",
  },
  lateData: {
    why: (route, data) => `changes before the authorizer can, so for a while ${route} would lack ${data}`,
    first:
      "add no permit, and remove no forbid. For an entity, put a copy of the new permit in otherPolicies",
  },
  groups: {
    why: (route, action) =>
      `would change only after the store has moved ${action} between action groups, which could open ${route}`,
    first: "keep that action in its old groups, add no permit, and remove no forbid",
  },
  action: {
    why: (route, action) =>
      `would open ${route} for a while, since the store first drops ${action} from a group that restricts it`,
    first: "keep that action in the schema, in its groups",
  },
} as const satisfies Record<string, StopKind>;

export interface Stop {
  readonly kind: keyof typeof STOP_KINDS;
  readonly route: string;
  /** The data that is missing, or the action that changes its groups. */
  readonly detail: string;
  readonly policies: readonly [PolicyFacts, ...PolicyFacts[]];
}

export const dataRead = (data: string, forbid: string): string => `${data}, which the forbid ${forbid} reads`;

export const stopSentence = (policy: string, others: string, why: string): string =>
  `The ${policy}${others} ${why}.`;

export function describeStop({ kind, route, detail, policies: [{ effect, name }, ...others] }: Stop): string {
  return stopSentence(
    `${effect} ${name}`,
    others.length > 0 ? `, with ${others.length} more,` : "",
    STOP_KINDS[kind].why(route, detail),
  );
}

/**
 * Returns the reasons why the deploy from `old` to `now` is unsafe. With `hasNewFunction`, routes move to the new
 * function last, so the old function meets the new permits.
 */
export function findStops(old: DeployFacts, now: DeployFacts, hasNewFunction: boolean): Stop[] {
  const stops: Stop[] = [];
  const add = (
    kind: Stop["kind"],
    { name }: RouteFacts,
    detail: string,
    [first, ...rest]: readonly PolicyFacts[],
  ): void => {
    if (first) stops.push({ kind, route: name, detail, policies: [first, ...rest] });
  };
  const scopesOf = ({ action }: RouteFacts): readonly string[] => now.scopes[action] ?? [ANY_ACTION, action];
  /** Returns the policies of `from` that cover a route and have no stand-in in `other`. */
  const onlyIn = (
    from: DeployFacts,
    other: DeployFacts | undefined,
    effect: Effect,
    route: RouteFacts,
  ): PolicyFacts[] =>
    Object.values(from.policies).filter(
      (policy) =>
        policy.effect === effect &&
        scopesOf(route).includes(policy.scope) &&
        ["", route.type].includes(policy.type) &&
        !scopesOf(route).some((scope) =>
          policy.meanings.some((each) => other?.policies[policyKey(effect, scope, each)]),
        ),
    );
  const lacking = (
    needer: RouteFacts | undefined,
    giver: RouteFacts,
    { gives }: DeployFacts,
  ): [string, string][] =>
    Object.entries(needer?.needs ?? {}).filter(
      ([data]) => !giver.gives.includes(data) && !gives.includes(data),
    );
  const addForData = (
    kind: Stop["kind"],
    route: RouteFacts,
    [data, forbid]: [string, string],
    policies: PolicyFacts[],
  ): void =>
    add(
      kind,
      route,
      forbid ? dataRead(data, forbid) : data,
      policies.filter(({ effect, needs }) => forbid || effect === "forbid" || needs.includes(data)),
    );

  for (const [key, route] of Object.entries(now.routes)) {
    const was = old.routes[key];
    if (route.turn !== "later") {
      if (!was) add("route", route, "", onlyIn(old, now, "permit", route));
      for (const lost of lacking(was, route, now))
        addForData("lostData", route, lost, onlyIn(old, now, "permit", route));
    }
    const isLate = route.turn !== "between" || hasNewFunction;
    for (const early of was && isLate ? lacking(route, was, old) : []) {
      addForData("lateData", route, early, onlyIn(now, old, "permit", route));
      if (route.turn === "later") addForData("lateData", route, early, onlyIn(old, now, "forbid", route));
    }
  }
  for (const [key, was] of Object.entries(old.routes)) {
    const [before = [], after] = [old.scopes[was.action], scopesOf(was)];
    const isOpened =
      before.some((group) => !after.includes(group) && old.closing.includes(group)) ||
      after.some((group) => !before.includes(group) && old.opening.includes(group));
    if (!isOpened) continue;
    if (!now.scopes[was.action]) add("action", was, was.action, onlyIn(old, undefined, "permit", was));
    else {
      add("groups", was, was.action, onlyIn(now, old, "forbid", was));
      add(
        "groups",
        was,
        was.action,
        onlyIn(old, lacking(now.routes[key], was, old).length > 0 ? undefined : now, "permit", was),
      );
    }
  }
  return distinct(stops, describeStop);
}
