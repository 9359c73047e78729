/** The way from a request to the store's answer. Any step may end it with a `Refusal`. */
import type { Config, Settings } from "../../model/authorizer/handler-config";
import { findRoute } from "../../model/authorizer/route-keys";
import { toApiEntity, toApiQuestion } from "../../model/entities/api-values";
import { resolveSchema } from "../../model/schema/resolve-schema";
import type { Schema } from "../../model/schema/schema";
import type { EntityUid } from "../../model/uid";
import type { Answer } from "../shared/answer";
import { ask, type Sdk, withDeadline } from "../shared/store-calls";
import type { RequestFacts } from "./audit";
import { principalFrom, principalUid } from "./claims";
import type { GatewayRequest } from "./gateway-request";
import { checkArn } from "./gateway-response";
import { gatherEntities } from "./gather-entities";
import { type Fetch, JwtVerification, tokenOf } from "./jwt";
import { outage, Refusal } from "./outcome";
import { contextOf, resourceOf } from "./route-question";
import type { EntityResolver } from "./stored-entity";

export interface Services {
  readonly store: Sdk;
  readonly resolve: EntityResolver;
  readonly fetch: Fetch;
}

export class RequestAuthorizer {
  private readonly schema: Schema;
  private readonly tokens: JwtVerification;

  constructor(
    private readonly config: Config,
    private readonly settings: Settings,
    private readonly services: Services,
  ) {
    this.schema = resolveSchema(config.schema);
    this.tokens = new JwtVerification(settings, services.fetch);
  }

  /** Notes in `facts` what it learns, for the log. All its calls share the time that `timeLeft` gives. */
  async decide(request: GatewayRequest, facts: RequestFacts, timeLeft: () => number): Promise<Answer> {
    const { config, schema, services } = this;
    facts.route = `${request.method} ${request.path}`;
    const claims = await this.tokens.claimsOf(tokenOf(request), timeLeft());
    const principal = principalUid(claims, config.principal, schema);
    facts.principal = principal;

    const route = findRoute(config.routes, request.method, request.path);
    if (!route) throw new Refusal("unmapped-route", "the route table has no entry for it");
    const { action } = route;
    facts.action = action;
    checkArn(request);
    const given = { request, claims, schema };
    const resource = resourceOf(route, given);
    facts.resource = resource;
    const question = { principal, action, resource, context: contextOf(route, given) };

    const resolveAll = (uids: readonly EntityUid[], signal: AbortSignal) =>
      Promise.all(uids.map(async (uid) => services.resolve(uid, signal)));
    const entities = await gatherEntities(
      question,
      principalFrom(principal, claims, config.principal, schema),
      route.resource.lookup ?? false,
      {
        config,
        schema,
        load: (uids) =>
          withDeadline("the entity source", timeLeft(), (signal) => resolveAll(uids, signal)).catch(
            outage("entities-unavailable"),
          ),
      },
    );

    const input = {
      policyStoreId: this.settings.POLICY_STORE_ID,
      ...toApiQuestion(question),
      entities: { entityList: entities.map(toApiEntity) },
    };
    return ask(services.store, input, timeLeft()).catch(outage("store-unavailable"));
  }
}
