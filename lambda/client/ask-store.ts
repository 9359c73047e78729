import { BatchIsAuthorizedCommand, IsAuthorizedCommand } from "@aws-sdk/client-verifiedpermissions";
import { toApiEntity } from "../../model/entities/api-values";
import { CALLS_PER_SECOND } from "../../model/service-rules";
import type { Answer } from "../shared/answer";
import { ask, PacedOperation, type Sdk, toAnswer, withDeadline } from "../shared/store-calls";
import { type Batch, toBatches } from "./batches";
import type { PreparedQuestion } from "./read-question";

/** Puts requests to one store. */
export class StoreDecisions {
  private readonly singles: PacedOperation;
  private readonly batches: PacedOperation;

  constructor(
    private readonly sdk: Sdk,
    private readonly policyStoreId: string,
    private readonly timeoutMs: number,
    batchesPerSecond: number,
  ) {
    this.singles = new PacedOperation("IsAuthorized", CALLS_PER_SECOND.decisions, timeoutMs);
    this.batches = new PacedOperation("BatchIsAuthorized", batchesPerSecond, timeoutMs);
  }

  one({ item, entities }: PreparedQuestion): Promise<Answer> {
    const { sdk, policyStoreId, timeoutMs } = this;
    return ask(
      sdk,
      { policyStoreId, ...item, entities: { entityList: entities.map(toApiEntity) } },
      timeoutMs,
    );
  }

  /** The first failure ends the calls that remain. */
  async all(requests: readonly PreparedQuestion[]): Promise<Answer[]> {
    const batches = toBatches(requests);
    const lone = batches.filter(({ items }) => items.length === 1).length;
    // Without a deadline for the whole, an overloaded client's queue would grow without end.
    const longest = Math.max(this.singles.longestFor(lone), this.batches.longestFor(batches.length - lone));
    const answers = new Array<Answer>(requests.length);
    await withDeadline("BatchIsAuthorized", longest, (cancel) =>
      Promise.all(
        batches.map(async (batch) => {
          const replies = await this.send(batch, cancel);
          batch.positions.forEach((position, index) => {
            answers[position] = replies[index] as Answer;
          });
        }),
      ),
    );
    return answers;
  }

  private send({ items, entityList }: Batch, cancel: AbortSignal): Promise<Answer[]> {
    const shared = { policyStoreId: this.policyStoreId, entities: { entityList } };
    if (items.length === 1) {
      const command = new IsAuthorizedCommand({ ...shared, ...items[0] });
      return this.singles.call(async (options) => [toAnswer(await this.sdk.send(command, options))], cancel);
    }
    const command = new BatchIsAuthorizedCommand({ ...shared, requests: items });
    return this.batches.call(async (options) => {
      const { results = [] } = await this.sdk.send(command, options);
      if (results.length === items.length) return results.map(toAnswer);
      throw new Error(`the reply holds ${results.length} results for ${items.length} requests`);
    }, cancel);
  }
}
