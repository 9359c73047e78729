/** What the handler must know of the store's policies, and what synth warns of: every stack's policies count. */
import { findDroppedGroups } from "../../analysis/restrictions/dropped-groups";
import {
  type DataSources,
  describeLookedInto,
  findGaps,
  type Gap,
  lookedIntoByRoute,
  type RouteRestriction,
  restrictionsOnRoutes,
} from "../../analysis/restrictions/route-gaps";
import type { LookedInto } from "../../model/authorizer/handler-config";
import { actionLineage } from "../../model/decide/scope";
import { wholeFile } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import type { Policies, Policy } from "../../model/policies/policy-set";
import { describePath, namedEntities } from "../../model/policies/reads";
import { findAction, meaningText } from "../../model/schema/schema";
import { printableJson } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { findUnmatchableIds, type IdSource, nameInToken } from "../identity/unmatchable-ids";
import type { ViewFacts } from "../rollout/view-guard";
import type { Declarations } from "../store/declarations";
import type { AcceptedGap } from "./authorizer-props";
import { type CallerSource, sharedType } from "./caller-sources";

const MOST_ROUTES_NAMED = 5;

export class HandlerView {
  readonly namedEntities: readonly EntityUid[];
  readonly lookedInto: Readonly<Record<string, readonly LookedInto[]>>;
  private readonly restrictions: readonly RouteRestriction[];

  /** `others` are in the store, though this app does not deploy them. */
  constructor(
    private readonly declared: readonly Declarations[],
    private readonly others: Policies,
    private readonly sources: DataSources,
  ) {
    const statements = [...declared.map(({ all }) => all), others].flatMap(statementsOf);
    this.namedEntities = namedEntities(statements);
    this.restrictions = restrictionsOnRoutes(statements, sources);
    this.lookedInto = lookedIntoByRoute(this.restrictions, sources);
  }

  check(accepted: AcceptedGaps, findings: Findings): void {
    for (const { all, values } of this.sources.loadsEntities ? this.declared : []) {
      for (const policy of statementsOf(all).filter(({ text }) => values.areIn(text))) {
        if (!namedEntities([policy]).some(({ id }) => values.areIn(id))) continue;
        const message = `${policy.name}: the authorizer cannot load an entity whose id holds a Terraform value`;
        findings.error(policy.place, message, "give the entity a fixed id");
      }
    }
    for (const gap of findGaps(this.restrictions, this.sources)) {
      const routes = gap.routes.filter((route) => !accepted.covers(gap.policy.name, gap.missing, route));
      if (routes.length > 0) this.warn({ ...gap, routes }, findings);
    }
  }

  /** Whether the users and groups that policies name are those that a source gives. `path` is the authorizer's. */
  checkIds(
    source: CallerSource,
    everyone: readonly IdSource[],
    path: string,
    accepted: AcceptedGaps,
    findings: Findings,
  ): void {
    const { name, ids, principal, principalProp } = source;
    const [how, cure] =
      ids.prefix === undefined
        ? ["no prefix", `set ${name}.entityIdPrefix to ${ids.isPool ? "the pool's id" : "that prefix"}`]
        : ["its entityIdPrefix", 'write the id as "<prefix>|<id>", with that prefix'];
    const isOfThisAuthorizer = ({ authorizer }: IdSource): boolean => authorizer === path;
    // Two sources of one authorizer may share an issuer, and still serve different callers.
    const others = everyone.map((each) =>
      isOfThisAuthorizer(each) && each.prefix !== ids.prefix ? { ...each, issuer: "" } : each,
    );
    for (const { policy, place, text } of findUnmatchableIds(this.declared, ids, others)) {
      if (accepted.covers(policy, text)) continue;
      const message = `${policy}: ${text} never matches on any route, since the authorizer gives users and groups ${how}`;
      findings.warning(place, message, `${cure}. ${acceptHint({ policy, missing: text })}`);
    }
    for (const other of everyone.slice(0, everyone.findIndex(isOfThisAuthorizer))) {
      const type = other.authorizer !== undefined && other.issuer !== ids.issuer && sharedType(ids, other);
      const message = `${name}: ${other.authorizer} takes another issuer's tokens, and gives the same ${type} ids, so one issuer's user can pass for the other's`;
      if (type) findings.warning(wholeFile(path), message, "give each issuer an entityIdPrefix of its own");
    }
    for (const { all, values } of [
      ...this.declared,
      { all: this.others, values: this.declared[0]?.values },
    ]) {
      const nameOf = (id: string): string | undefined => nameInToken(values?.reveal(id) ?? id, ids, everyone);
      for (const { item, why, cure: hint } of findDroppedGroups(all, principal, this.sources, nameOf))
        findings.error(
          item.place,
          `${item.name}: ${principalProp}.groups.only could drop a group that matters, since ${why}`,
          hint,
        );
    }
  }

  /** For the guard of a rollout. `settings` is all else that decides what the handler asks, for each source of tokens. */
  facts(settings: readonly unknown[], isStrict: boolean): ViewFacts {
    const { schema, routes, loadsEntities } = this.sources;
    const keys = Object.keys(routes);
    const routeFacts = Object.entries(routes).map(([key, route]) => {
      // A method's own entry takes requests away from ANY.
      const siblings = key.startsWith("ANY ")
        ? keys.filter((each) => each.endsWith(key.slice(3))).sort()
        : [];
      return meaningText([key, route, siblings, findAction(schema, route.action)?.context]);
    });
    const named = this.restrictions.flatMap(({ owner: { root } }) =>
      loadsEntities && typeof root === "object" ? describePath({ root, steps: [] }) : [],
    );
    const mustBeStored = Object.entries(isStrict ? this.lookedInto : {}).flatMap(([key, entities]) =>
      entities.map((entity) => ({ route: key, fact: describeLookedInto(entity) })),
    );
    return {
      admits: [
        ...settings.map(meaningText),
        ...routeFacts,
        ...[...schema.entityTypes.values()].map(meaningText),
      ],
      checks: [...named.map((fact) => ({ fact })), ...mustBeStored],
      routes: keys,
      actionGroups: Object.values(routes).map(({ action }) => [
        formatUid(action),
        [...actionLineage(action, schema).ancestors.keys()].sort().join(),
      ]),
    };
  }

  private warn({ policy, missing, routes, cure }: Gap, findings: Findings): void {
    const links = this.declared
      .flatMap(({ all }) => all.links)
      .filter((link) => link.template === policy.name);
    const name = policy.slots.length === 0 ? policy.name : `${policy.name} (and ${linksText(links)})`;
    const isFew = routes.length <= MOST_ROUTES_NAMED;
    const where = isFew
      ? routes.join(", ")
      : `${routes.slice(0, 3).join(", ")} and ${routes.length - 3} more routes`;
    const outcome =
      policy.json.effect === "forbid" ? "this forbid may not apply" : "this permit may apply too widely";
    findings.warning(
      policy.place,
      `${name}: on ${where}, the authorizer has no source for ${missing}, so ${outcome}`,
      `${cure}. ${acceptHint({ policy: policy.name, missing, routes: isFew ? routes : undefined })}`,
    );
  }
}

const statementsOf = ({ policies, templates }: Policies): Policy[] => [...policies, ...templates];

function linksText(links: readonly { name: string }[]): string {
  const names = links.slice(0, 3).map(({ name }) => name);
  return names.length === 0 ? "its links" : `its links, such as ${names.join(", ")}`;
}

const acceptHint = (gap: AcceptedGap): string => `If this is meant, add to acceptGaps: ${printableJson(gap)}`;

/** The `acceptGaps` prop. An entry that accepts nothing is stale, and would hide the same gap if it came back. */
export class AcceptedGaps {
  private readonly unused: Set<AcceptedGap>;

  constructor(private readonly entries: readonly AcceptedGap[]) {
    this.unused = new Set(entries);
  }

  get stale(): AcceptedGap[] {
    return [...this.unused];
  }

  covers(policy: string, missing: string, route?: string): boolean {
    const matching = this.entries.filter(
      (entry) =>
        entry.policy === policy &&
        entry.missing === missing &&
        (!route || (entry.routes?.includes(route) ?? true)),
    );
    for (const entry of matching) this.unused.delete(entry);
    return matching.length > 0;
  }
}
