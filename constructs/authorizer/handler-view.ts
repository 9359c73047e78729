/** What the handler must know of the store's policies. Every stack's policies count. */
import {
  describeLookedInto,
  lookedIntoByRoute,
  needsByRoute,
} from "../../analysis/restrictions/handler-needs";
import { type DataSources, type RouteReads, readsOnRoutes } from "../../analysis/restrictions/route-gaps";
import type { Config } from "../../model/authorizer/handler-config";
import { actionLineage } from "../../model/decide/scope";
import type { Model } from "../../model/model";
import { namedEntities } from "../../model/policies/find-reads";
import { describePath } from "../../model/policies/reads";
import { findAction, meaningText } from "../../model/schema/schema";
import { formatUid } from "../../model/uid";
import type { ViewFacts } from "../rollout/view-guard";

export class HandlerView {
  readonly namedEntities: Config["namedEntities"];
  readonly lookedInto: Config["lookedInto"];
  readonly needs: Config["needs"];
  private readonly reads: readonly RouteReads[];

  constructor(
    readonly model: Model,
    private readonly sources: DataSources,
  ) {
    const statements = [...model.policies, ...model.templates];
    this.namedEntities = namedEntities(statements);
    this.reads = readsOnRoutes(statements, sources);
    this.lookedInto = lookedIntoByRoute(this.reads, sources);
    this.needs = needsByRoute(this.reads, sources);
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
    const named = this.reads
      .flatMap(({ restrictions }) => restrictions)
      .flatMap(({ owner: { root } }) =>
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
}
