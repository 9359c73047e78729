import { toApiUid } from "../../../model/entities/api-values";
import { EntityGraph } from "../../../model/entities/graph";
import { CALLS_PER_SECOND, SERVICE_LIMITS } from "../../../model/service-rules";
import { formatUid } from "../../../model/uid";
import { list, optional, type Read, type Reader, structure, text } from "../input";
import { action, entity } from "../members";
import { type Session, storeOperation } from "../operation";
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
const withTokens = { identityToken: token, accessToken: token, entities };

/** Verifies a token call's tokens, and returns its principal with a function that decides for that principal. */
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
  IsAuthorized: storeOperation(
    { callsPerSecond: CALLS_PER_SECOND.decisions },
    { ...questionMembers, entities },
    (input, store) => answer(store, input, input.entities),
  ),

  BatchIsAuthorized: storeOperation(
    { callsPerSecond: CALLS_PER_SECOND.batchDecisions },
    { entities, requests: list(batchItem, 1, SERVICE_LIMITS.batchRequests) },
    ({ entities, requests }, store) => {
      checkBatch(requests, entities);
      return {
        results: requests.map((item) => ({ request: item.request, ...answer(store, item, entities) })),
      };
    },
  ),

  IsAuthorizedWithToken: storeOperation(
    { callsPerSecond: CALLS_PER_SECOND.decisions },
    { ...withTokens, ...questionMembers },
    (input, store, session) => {
      const { principal, ask } = asTokenHolder(input, session, store);
      return { ...ask(input), principal };
    },
  ),

  BatchIsAuthorizedWithToken: storeOperation(
    { callsPerSecond: CALLS_PER_SECOND.batchDecisions },
    { ...withTokens, requests: list(batchItem, 1, SERVICE_LIMITS.batchRequests) },
    (input, store, session) => {
      const { principal, ask } = asTokenHolder(input, session, store);
      checkBatch(input.requests, input.entities);
      return { principal, results: input.requests.map((item) => ({ request: item.request, ...ask(item) })) };
    },
  ),
};
