/** Puts many questions to one store, as single calls or in batches, whichever is cheaper and keeps to the quotas. */
import {
  BatchIsAuthorizedCommand,
  IsAuthorizedCommand,
  type IsAuthorizedInput,
} from "@aws-sdk/client-verifiedpermissions";
import { toApiEntity } from "../../model/entities/api-values";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { withDeadline } from "../calls/paced-calls";
import type { Job, RateLimiter } from "../calls/rate-limiter";
import type { StoreApi } from "../calls/store-api";
import type { Answer } from "../shapes";
import { ask, toAnswer } from "./answer";
import { type Batch, toBatches } from "./batches";
import type { PreparedQuestion } from "./read-question";

/** Answers every question or rejects. The first failure cancels the calls that remain. */
export async function askAll(api: StoreApi, questions: readonly PreparedQuestion[]): Promise<Answer[]> {
  const [singles, batches] = [api.calls.limiterOf("IsAuthorized"), api.calls.limiterOf("BatchIsAuthorized")];
  const { batched, alone } = chooseCalls(await toBatches(questions), singles, batches);
  const { timeoutMs } = api.calls.pacing;
  // The whole job has a deadline, or an overloaded client's queue would grow without end. A busy rate limiter adds up
  // to a second.
  const longest = Math.max(
    singles.longestFor(alone.length, timeoutMs),
    batches.longestFor(batched.length, timeoutMs),
  );
  const wait =
    (alone.length > 0 && singles.load + alone.length > singles.perSecond) ||
    (batched.length > 0 && batches.load > 0)
      ? 1000
      : 0;
  const answers = new Array<Answer>(questions.length);
  await withDeadline(batched.length > 0 ? "BatchIsAuthorized" : "IsAuthorized", longest + wait, (signal) => {
    const job = { signal };
    return Promise.all([
      ...alone.map(async (position) => {
        answers[position] = await askOne(api, questions[position] as PreparedQuestion, job);
      }),
      ...batched.map(async (batch) => {
        const replies = await askBatch(api, batch, job);
        for (const [index, position] of batch.positions.entries())
          answers[position] = replies[index] as Answer;
      }),
    ]);
  });
  return answers;
}

/**
 * A batch costs as much as 30 single calls, however few questions it holds. So only a full one is sent as a batch, unless
 * the single calls would have to wait for their quota. The fullest batches then go, until neither way is the slower.
 */
function chooseCalls(
  all: readonly Batch[],
  singles: RateLimiter,
  batches: RateLimiter,
): { batched: Batch[]; alone: number[] } {
  const fullestFirst = all.toSorted((a, b) => b.positions.length - a.positions.length);
  let [singleLoad, batchLoad] = [
    all.reduce((sum, { positions }) => sum + positions.length, singles.load),
    batches.load,
  ];
  const batched: Batch[] = [];
  for (const batch of fullestFirst) {
    const size = batch.positions.length;
    const isQuicker = singleLoad / singles.perSecond > Math.max(1, (batchLoad + 1) / batches.perSecond);
    if (size < SERVICE_LIMITS.batchRequests && !(size > 1 && isQuicker && singleLoad - singles.load > FEW))
      break;
    batched.push(batch);
    [singleLoad, batchLoad] = [singleLoad - size, batchLoad + 1];
  }
  return { batched, alone: fullestFirst.slice(batched.length).flatMap(({ positions }) => positions) };
}

/**
 * A job with at most this many questions is never batched for speed, since the rate limiter serves small jobs
 * promptly.
 */
const FEW = 5;

export const askAtOnce = (api: StoreApi, question: PreparedQuestion): Promise<Answer> =>
  ask(api.sdk, inputOf(api, question), api.calls.pacing.timeoutMs);

function askOne(api: StoreApi, question: PreparedQuestion, job: Job): Promise<Answer> {
  return api.call(
    "IsAuthorized",
    async (sdk, options) =>
      toAnswer(await sdk.send(new IsAuthorizedCommand(inputOf(api, question)), options)),
    job,
  );
}

function inputOf({ policyStoreId }: StoreApi, { item, entities }: PreparedQuestion): IsAuthorizedInput {
  return { policyStoreId, ...item, entities: { entityList: entities.map(toApiEntity) } };
}

function askBatch(api: StoreApi, batch: Batch, job: Job): Promise<Answer[]> {
  const send = async (sdk: StoreApi["sdk"], options: { abortSignal: AbortSignal }): Promise<Answer[]> => {
    const { items, entityList } = batch;
    const command = new BatchIsAuthorizedCommand({
      policyStoreId: api.policyStoreId,
      entities: { entityList },
      requests: items,
    });
    const { results = [] } = await sdk.send(command, options);
    if (results.length === items.length) return results.map(toAnswer);
    throw new Error(`the reply holds ${results.length} results for ${items.length} requests`);
  };
  return api.call("BatchIsAuthorized", send, job);
}
