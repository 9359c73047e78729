/** Takes a request from its token to the store's answer. Any step may end it with a `Refusal`. */

import { DEFAULT_TIMEOUT_MS, readWithin } from "../../client/calls/paced-calls";
import { StoreApi } from "../../client/calls/store-api";
import { ask, type Sdk } from "../../client/decide/answer";
import type { LocalDecisions } from "../../client/decide/local-decisions";
import type { EntityResolver } from "../../client/entities/stored-entity";
import type { Answer } from "../../client/shapes";
import type { Config, Settings } from "../../model/authorizer/handler-config";
import { findRouteKey } from "../../model/authorizer/route-keys";
import type { Question } from "../../model/decide/decider";
import { toApiEntity, toApiQuestion } from "../../model/entities/api-values";
import type { Entity } from "../../model/entities/entity";
import { resolveSchema } from "../../model/schema/resolve-schema";
import { findAction, type Schema } from "../../model/schema/schema";
import { CALLS_PER_SECOND } from "../../model/service-rules";
import { quote } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import type { RequestFacts } from "./audit";
import { principalFrom, principalUid } from "./caller";
import type { GatewayRequest } from "./gateway-request";
import { backendValues, checkArn } from "./gateway-response";
import { gatherEntities } from "./gather-entities";
import { JwtVerification, tokenOf } from "./jwt";
import { outage, Refusal } from "./outcome";
import { contextOf, resourceAttributesOf, resourceOf } from "./route-question";
import type { Fetch } from "./signing-keys";

export interface Services {
  readonly store: Sdk;
  readonly resolve: EntityResolver;
  readonly fetch: Fetch;
  /** This factory is absent from the handler that is built without Cedar. */
  readonly localDecisions?: (api: StoreApi, maxAgeMs: number, schema: Schema) => LocalDecisions;
}

export class RequestAuthorizer {
  private readonly schema: Schema;
  /**
   * No token is verified while the environment and the zip are from different deploys, since they may describe
   * different token sources.
   */
  private readonly tokens?: JwtVerification;
  private readonly local?: LocalDecisions;

  constructor(
    private readonly config: Config,
    private readonly settings: Settings,
    private readonly services: Services,
  ) {
    this.schema = resolveSchema(config.schema);
    if (settings.CONFIG_VERSION === config.version)
      this.tokens = new JwtVerification(config, settings, services.fetch);
    if (config.localDecisions) {
      const api = new StoreApi(services.store, settings.POLICY_STORE_ID, {
        timeoutMs: DEFAULT_TIMEOUT_MS,
        perSecond: () => CALLS_PER_SECOND.others,
      });
      this.local = services.localDecisions?.(api, 1000 * config.maxPolicyAgeSeconds, this.schema);
    }
  }

  /** Records in `facts` what it learns, for the log. All of its calls share the time that `timeLeft` gives. */
  async decide(request: GatewayRequest, facts: RequestFacts, timeLeft: () => number): Promise<Answer> {
    const { config, schema, services } = this;
    facts.route = `${request.method} ${request.path}`;
    if (!this.tokens)
      throw new Refusal(
        "mixed-versions",
        "the function's environment and its zip are from different deploys",
      );
    const token = tokenOf(request);
    const caller = await this.tokens.callerOf(token, timeLeft(), facts);
    const { claims } = caller;
    const routeKey = findRouteKey(config.routes, request.method, request.path);
    const route = routeKey === undefined ? undefined : config.routes[routeKey];
    [facts.token, facts.isUnenforced] = [token, (route?.enforce ?? config.enforce) === false];
    const principal = principalUid(caller, schema);
    facts.principal = principal;

    if (!routeKey || !route) throw new Refusal("unmapped-route", "the route table has no entry for it");
    const { action } = route;
    facts.action = action;
    if (!findAction(schema, action)?.principalTypes.includes(principal.type))
      throw new Refusal("unmapped-route", `its action is not one of a ${principal.type}`);
    checkArn(request);
    const given = { request, claims, schema };
    const resource = resourceOf(route, given);
    facts.resource = resource;
    const question = { principal, action, resource, context: contextOf(route, given) };

    facts.forBackend = backendValues(config.passToBackend, claims, question.context);

    const resolveAll = (uids: readonly EntityUid[], signal: AbortSignal) =>
      Promise.all(uids.map(async (uid) => services.resolve(uid, signal)));
    const load = (uids: readonly EntityUid[]) =>
      readWithin("the entity source", timeLeft(), (signal) => resolveAll(uids, signal)).catch(
        outage("entities-unavailable"),
      );
    const fromToken = principalFrom(principal, caller, schema);
    const gathered = await gatherEntities(question, fromToken, {
      config,
      schema,
      routeKey,
      load,
      caller,
      resourceAttributes: resourceAttributesOf(route, given),
    });
    const { entities, callerAsStored, warnings } = gathered;
    [facts.entityWarnings, facts.inputs] = [warnings, { context: question.context, entities }];
    if (config.strictEntities && warnings.length > 0)
      throw new Refusal("unusable-entity", warnings.join("; "));
    const askWith = (all: readonly Entity[]): Promise<Answer> =>
      this.answer(question, all, facts, timeLeft());
    const answer = await askWith(entities);
    if (!answer.allowed || !callerAsStored) return answer;
    // The store is asked again with the caller's item, so that the caller neither gains what the item grants nor
    // escapes what it forbids.
    const withItem = [callerAsStored, ...entities.slice(1)];
    const asStored = await askWith(withItem);
    if (!asStored.allowed) {
      facts.inputs = { context: question.context, entities: withItem };
      const names = Object.keys(callerAsStored.attrs).filter(
        (name) => entities[0]?.attrs[name] === undefined,
      );
      facts.detail = `the token alone is allowed, but the caller's item denies${names.length > 0 ? `: the token leaves out ${names.map(quote).join(", ")}` : ""}`;
    }
    return asStored;
  }

  private async answer(
    question: Question,
    entities: readonly Entity[],
    facts: RequestFacts,
    timeoutMs: number,
  ): Promise<Answer> {
    const local = this.local?.decide(question, entities);
    if (local) {
      facts.decidedBy ??= "local";
      return local;
    }
    const input = {
      policyStoreId: this.settings.POLICY_STORE_ID,
      ...toApiQuestion(question),
      entities: { entityList: entities.map(toApiEntity) },
    };
    facts.decidedBy = undefined;
    const answer = await ask(this.services.store, input, timeoutMs).catch(outage("store-unavailable"));
    facts.decidedBy = "store";
    return answer;
  }
}
