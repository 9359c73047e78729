import { toApiUid } from "../../../model/entities/api-values";
import { EntityGraph } from "../../../model/entities/graph";
import { CALLS_PER_SECOND, SERVICE_LIMITS } from "../../../model/service-rules";
import { formatUid } from "../../../model/uid";
import { list, optional, type Read, type Reader, structure, text } from "../input";
import { action, entity, inStore } from "../members";
import { operation, type Session } from "../operation";
import { checkParents, context, entities } from "../request-data";
import { invalid, notFound } from "../service-errors";
import type { Answer, Question, Store } from "../store";
import { identify } from "../token-identity";

const questionMembers = {
  principal: optional(entity),
  action: optional(action),
  resource: optional(entity),
  context,
};
const question = structure(questionMembers);

/** Keeps the request as it was sent, because its result echoes it. */
const batchItem: Reader<Question & { request: unknown }> = (request, path) => ({
  ...question(request, path),
  request,
});

const token = optional(text(1, 131_072));
const withTokens = { ...inStore, identityToken: token, accessToken: token, entities };

/** The principal of a token call, and how that call's questions are answered. */
function asTokenHolder(input: Read<typeof withTokens>, { outside }: Session, store: Store) {
  const source = store.identitySource;
  if (!source) throw notFound("IDENTITY_SOURCE", store.id);
  const { principal, context } = identify(source, input, outside.issuer);
  const reserved = { PrincipalEntityType: source.principalType, GroupEntityType: source.groups?.type };
  for (const [role, type] of Object.entries(reserved)) {
    if (input.entities.all.some(({ uid }) => uid.type === type)) {
      throw invalid("/entities", `${role} ${type} cannot be defined in Entities`);
    }
  }
  const graph = new EntityGraph([...input.entities.all, principal]);
  return {
    principal: toApiUid(principal.uid),
    ask: (asked: Question) =>
      answer(store, { ...asked, principal: principal.uid, context: { ...asked.context, ...context } }, graph),
  };
}

function answer(store: Store, asked: Question, graph: EntityGraph): Answer {
  checkParents(graph, asked);
  return store.decide(asked, graph.all);
}

function checkBatch(questions: readonly Question[], graph: EntityGraph): void {
  const uids = (part: "principal" | "resource") => questions.map((each) => each[part]);
  const isShared = (part: "principal" | "resource") =>
    new Set(uids(part).map((uid) => uid && formatUid(uid))).size === 1;
  if (!isShared("principal") && !isShared("resource")) {
    throw invalid("/requests", "All requests of a batch must have the same principal or the same resource");
  }
  const limits = [
    ["principal", SERVICE_LIMITS.batchPrincipals],
    ["resource", SERVICE_LIMITS.batchResources],
  ] as const;
  for (const [part, most] of limits) {
    const types = new Set(uids(part).map((uid) => uid?.type));
    if (graph.all.filter(({ uid }) => types.has(uid.type)).length > most) {
      throw invalid("/entities", `The entities of a batch hold at most ${most} ${part}s`);
    }
  }
}

export const decisionOperations = {
  IsAuthorized: operation(
    { callsPerSecond: CALLS_PER_SECOND.decisions },
    { ...inStore, ...questionMembers, entities },
    (input, session) => answer(session.store(input.policyStoreId), input, input.entities),
  ),

  BatchIsAuthorized: operation(
    { callsPerSecond: CALLS_PER_SECOND.batchDecisions },
    { ...inStore, entities, requests: list(batchItem, 1, SERVICE_LIMITS.batchRequests) },
    ({ policyStoreId, entities, requests }, session) => {
      const store = session.store(policyStoreId);
      checkBatch(requests, entities);
      return {
        results: requests.map((item) => ({ request: item.request, ...answer(store, item, entities) })),
      };
    },
  ),

  IsAuthorizedWithToken: operation(
    { callsPerSecond: CALLS_PER_SECOND.decisions },
    { ...withTokens, ...questionMembers },
    (input, session) => {
      const { principal, ask } = asTokenHolder(input, session, session.store(input.policyStoreId));
      return { ...ask(input), principal };
    },
  ),

  BatchIsAuthorizedWithToken: operation(
    { callsPerSecond: CALLS_PER_SECOND.batchDecisions },
    { ...withTokens, requests: list(batchItem, 1, SERVICE_LIMITS.batchRequests) },
    (input, session) => {
      const { principal, ask } = asTokenHolder(input, session, session.store(input.policyStoreId));
      checkBatch(input.requests, input.entities);
      return { principal, results: input.requests.map((item) => ({ request: item.request, ...ask(item) })) };
    },
  ),
};
