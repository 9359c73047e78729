import type { EntityGraph } from "../../../model/entities/graph";
import { CALLS_PER_SECOND, SERVICE_LIMITS } from "../../../model/service-rules";
import { formatUid } from "../../../model/uid";
import type { Answer, Question } from "../decide";
import { invalid } from "../errors";
import { list, optional, type Reader, structure } from "../input";
import { action, entity, inStore } from "../members";
import { operation } from "../operation";
import { checkParents, context, entities } from "../request-data";
import type { Store } from "../store";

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
};
