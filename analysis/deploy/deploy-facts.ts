/**
 * Collects the facts by which the next deploy is judged: which policies cover which routes, and which data their
 * restrictions get there. Terraform's state holds the facts as JSON, so a change to their form needs a new
 * `FACTS_FORMAT`.
 */
import { type CallerRecord, type FunctionPlace, hasOnlyRoutes } from "../../model/authorizer/caller-record";
import { findRouteKey, METHODS, splitRouteKey } from "../../model/authorizer/route-keys";
import { groupBy } from "../../model/collections";
import { actionLineage } from "../../model/decide/scope";
import type { Model } from "../../model/model";
import { instantiate } from "../../model/policies/deployed-form";
import { formerNameOf } from "../../model/policies/moved-templates";
import { shortHash } from "../../model/policies/policy-names";
import { type Effect, fixedPart, type Policy, scopeActions } from "../../model/policies/policy-set";
import { meaningText } from "../../model/schema/schema";
import { chainOf, entityOf, nodesOf } from "../../model/syntax/expression";
import { conditionsOf, treeOf } from "../../model/syntax/policy-tree";
import { print } from "../../model/syntax/print";
import { compareText, quote } from "../../model/text";
import { formatUid, isActionType } from "../../model/uid";
import { dataGivenEverywhere, dataGivenOn, dataNeeded } from "../restrictions/given-data";
import { readsOnRoutes, sourcesWithAllData } from "../restrictions/route-gaps";

export const FACTS_FORMAT = "2";
/** The scope of a policy that names no action. Any other scope is the Cedar text of an action or a group. */
export const ANY_ACTION = "*";

export interface PolicyFacts {
  /** The policy's name in quotes, ready for a message. */
  readonly name: string;
  readonly effect: Effect;
  readonly scope: string;
  /** The one resource type that the policy can apply to, or "" for any. */
  readonly type: string;
  /**
   * Hashes of the policy without its actions: first as it is, and then with some conditions dropped. Another version's
   * policy with one of these hashes applies wherever this one does, and so can stand in for it.
   */
  readonly meanings: readonly string[];
  /** The data that the policy's restrictions read. */
  readonly needs: readonly string[];
}

export interface RouteFacts extends Pick<FunctionPlace, "turn"> {
  readonly name: string;
  readonly action: string;
  readonly type: string;
  readonly gives: readonly string[];
  /**
   * Maps the data that restrictions read on this route to the name of a forbid that reads it, or to "" if only permits
   * do.
   */
  readonly needs: Readonly<Record<string, string>>;
}

export interface DeployFacts {
  /** The policies by `policyKey`. A policy has one entry for each action or action group that it names. */
  readonly policies: Readonly<Record<string, PolicyFacts>>;
  /** The routes, by a hash that changes when a route asks another question. A gateway route has an entry of its own. */
  readonly routes: Readonly<Record<string, RouteFacts>>;
  /** The data that every route gives. */
  readonly gives: readonly string[];
  /** The scopes that cover each action. */
  readonly scopes: Readonly<Record<string, readonly string[]>>;
  /**
   * `opening` has the action groups that let more callers in when an action joins them, and `closing` those that do
   * when an action leaves.
   */
  readonly opening: readonly string[];
  readonly closing: readonly string[];
}

export const policyKey = (effect: string, scope: string, meaning: string): string =>
  `${effect} ${scope} ${meaning}`;

/** An authorizer, with all the policies that its store holds. */
export interface AuthorizerInStore {
  readonly caller: CallerRecord;
  readonly model: Model;
}

/** `deployed` has only the policies of the stack that is being applied, since an apply cannot order other stacks. */
export function deployFacts(deployed: Model, authorizers: readonly AuthorizerInStore[]): DeployFacts {
  const { schema } = deployed;
  const everywhere = authorizers.map(
    ({ caller, model }) => new Set(dataGivenEverywhere(model, caller.loadsEntities)),
  );
  const gives = unique(everywhere[0] ?? []).filter((data) => everywhere.every((each) => each.has(data)));
  const views = authorizers.map((each, index) =>
    routesAndNeedsOf(each, everywhere[index] ?? new Set(), new Set(gives)),
  );
  const needsOf = groupBy(
    views.flatMap(({ needs }) => needs),
    ({ policy }) => policy.name,
  );
  const templates = new Map(deployed.templates.map((template) => [template.name, template]));
  const policies = [
    ...[...deployed.policies, ...deployed.templates].map((policy) => [policy, policy.name] as const),
    ...deployed.links.flatMap((link) => {
      const template = templates.get(link.template);
      return template ? [[instantiate(template, link), link.template] as const] : [];
    }),
  ].flatMap(([policy, reader]) =>
    entriesOf(policy, unique(needsOf.get(reader)?.map(({ data }) => data) ?? [])),
  );
  const groupsNamed = (effect: Effect): string[] =>
    unique(
      authorizers
        .flatMap(({ model }) => [...model.policies, ...model.templates])
        .flatMap((policy) => [
          ...((policy.json.effect === effect && scopeActions(policy.json.action)) || []),
          ...nodesOf(conditionsOf([policy])).flatMap((node) => entityOf(node) ?? []),
        ])
        .flatMap((uid) => (isActionType(uid.type) ? formatUid(uid) : [])),
    );
  // Two authorizers may have the same route, and then each has to give its data.
  const routes = [
    ...groupBy(
      views.flatMap((view) => view.routes),
      ([question]) => question,
    ),
  ].flatMap(([question, alike]) =>
    alike.map(([, route], index) => [shortHash(question + index), route] as const),
  );
  const scopes = [...schema.actions].map(
    ([key, { uid }]) => [key, [ANY_ACTION, key, ...actionLineage(uid, schema).ancestors.keys()]] as const,
  );
  return {
    policies: sorted(policies),
    routes: sorted(routes),
    gives,
    scopes: sorted(scopes),
    opening: groupsNamed("permit"),
    closing: groupsNamed("forbid"),
  };
}

const unique = (texts: Iterable<string>): string[] => [...new Set(texts)].sort(compareText);

const sorted = <Value>(entries: readonly (readonly [string, Value])[]): Record<string, Value> =>
  Object.fromEntries(entries.toSorted(([a], [b]) => compareText(a, b)));

/**
 * Returns a policy's entries for `DeployFacts.policies`. Their keys ignore names, comments, layout and the order of
 * conditions, so a rename or a reformat does not count as a removal.
 */
function entriesOf(policy: Policy, needs: readonly string[]): (readonly [string, PolicyFacts])[] {
  const { effect, action, resource } = policy.json;
  const tests = unique(
    treeOf(policy).clauses.flatMap(({ kind, body }) =>
      chainOf(kind === "when" ? "&&" : "||", body).map((each) => `${kind} ${print(each)}`),
    ),
  );
  // A template's name is part of its meaning, because a new name deletes the links that applications made.
  const names = policy.slots.length > 0 ? [policy.name, formerNameOf(policy) ?? []].flat() : [""];
  const meaning = (name: string, kept: readonly string[]): string =>
    shortHash([name, fixedPart(policy.json), ...kept].join("\n"));
  const fewer = tests
    .slice(0, MOST_WIDER_FORMS)
    .flatMap((_, at) => [tests.toSpliced(at, 1), tests.slice(0, at)]);
  const meanings = [
    ...new Set(names.flatMap((name) => [tests, ...fewer].map((kept) => meaning(name, kept)))),
  ];
  const type = resource.op === "is" ? resource.entity_type : "";
  return (scopeActions(action)?.map(formatUid) ?? [ANY_ACTION]).flatMap((scope) =>
    names.map(
      (name) =>
        [
          policyKey(effect, scope, meaning(name, tests)),
          { name: quote(policy.name), effect, scope, type, meanings, needs },
        ] as const,
    ),
  );
}

const MOST_WIDER_FORMS = 6;

/**
 * Describes one authorizer's routes, and the data that each policy needs on them. `gives` is the data that this
 * authorizer gives on every route, and `common` is the part that the store's other authorizers give too.
 */
function routesAndNeedsOf(
  { caller, model }: AuthorizerInStore,
  gives: ReadonlySet<string>,
  common: ReadonlySet<string>,
) {
  const { schema } = model;
  const statements = [...model.policies, ...model.templates];
  const sources = {
    ...caller,
    schema,
    sources: hasOnlyRoutes(caller) ? sourcesWithAllData(schema) : caller.sources,
  };
  const uncommon = [...gives].filter((data) => !common.has(data));
  const given = new Map(
    Object.entries(caller.routes).map(([key, route]) => [
      key,
      unique([...dataGivenOn(route, sources), ...uncommon]),
    ]),
  );
  const needs = readsOnRoutes(statements, sources).flatMap((reads) =>
    dataNeeded(reads, sources).flatMap((data) =>
      reads.routes.flatMap(([key]) =>
        gives.has(data) || given.get(key)?.includes(data) ? { key, data, policy: reads.policy } : [],
      ),
    ),
  );
  const needsOn = groupBy(needs, ({ key }) => key);
  const routesAt = (name: string, api?: string): (readonly [string, RouteFacts])[] => {
    const [own, path] = splitRouteKey(name);
    // An ANY entry is split by method, because adding or removing a method's own entry moves only that method's
    // requests.
    return (own === "ANY" ? METHODS : [own]).flatMap((method) => {
      const key = findRouteKey(caller.routes, method, path) ?? "";
      const route = caller.routes[key];
      if (!route || (api === undefined && key !== name)) return [];
      const readers = [...groupBy((api === undefined && needsOn.get(key)) || [], ({ data }) => data)].map(
        ([data, alike]) => {
          const forbid = alike.find(({ policy }) => policy.json.effect === "forbid");
          return [data, forbid ? quote(forbid.policy.name) : ""] as const;
        },
      );
      const { action, resource } = route;
      const facts = {
        name,
        action: formatUid(action),
        type: resource.type,
        turn: caller.place?.turn ?? "between",
      };
      const data = { gives: (api === undefined && given.get(key)) || [], needs: sorted(readers) };
      return [
        [
          meaningText({ api, method, path, action, type: resource.type, id: resource.id }),
          { ...facts, ...data },
        ] as const,
      ];
    });
  };
  const routes = [
    ...Object.keys(caller.routes).flatMap((key) => routesAt(key)),
    ...caller.gateway.flatMap(({ api, key, access }) => (access === "protected" ? routesAt(key, api) : [])),
  ];
  return { routes, needs };
}
