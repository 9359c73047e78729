import { setTimeout as sleep } from "node:timers/promises";
import type { VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import { CALLS_PER_SECOND } from "../../model/service-rules";
import { explainFailure, isTransient } from "./causes";

const CALL_MILLISECONDS = 10_000;
const THROTTLED_TRIES = 8;
const FAILED_TRIES = 3;

interface Lane {
  /** Milliseconds between calls. */
  interval: number;
  readonly fastest: number;
  nextAt: number;
}

type Send<Output> = (
  client: VerifiedPermissionsClient,
  options: { abortSignal: AbortSignal },
) => Promise<Output>;

/** One store's API, called under its rate limits. Give it a client with `maxAttempts: 1`: retries are paced too. */
export class StoreApi {
  private readonly lanes = new Map<string, Lane>();
  private readonly closing = new AbortController();

  constructor(
    private readonly client: VerifiedPermissionsClient,
    readonly policyStoreId: string,
    private readonly decisionsPerSecond = CALLS_PER_SECOND.decisions / 2,
  ) {}

  /** Throws `CouldNotRun`, with the SDK's error as its cause. */
  async call<Output>(operation: string, send: Send<Output>): Promise<Output> {
    const lane = this.laneOf(operation);
    for (let tries = 1; ; tries++) {
      const startAt = Math.max(Date.now(), lane.nextAt);
      lane.nextAt = startAt + lane.interval;
      await sleep(startAt - Date.now());
      this.closing.signal.throwIfAborted();
      try {
        const output = await send(this.client, { abortSignal: AbortSignal.timeout(CALL_MILLISECONDS) });
        lane.interval = Math.max(lane.fastest, lane.interval * 0.9);
        return output;
      } catch (error) {
        const isThrottled = (error as Error).name === "ThrottlingException";
        const mostTries = isThrottled ? THROTTLED_TRIES : isTransient(error) ? FAILED_TRIES : 1;
        if (tries >= mostTries) throw await explainFailure(error, operation, this.policyStoreId, this.client);
        // Applications share the quota, so every call slows down, and not only this one.
        if (isThrottled) lane.interval = Math.max(lane.fastest, Math.min(lane.interval * 1.5, 250));
        await sleep(25 * 2 ** tries * (1 + Math.random()));
      }
    }
  }

  close(): void {
    this.closing.abort();
    this.client.destroy();
  }

  private laneOf(operation: string): Lane {
    const rate = operation === "IsAuthorized" ? this.decisionsPerSecond : CALLS_PER_SECOND.others * 0.8;
    const lane = this.lanes.get(operation) ?? { interval: 1000 / rate, fastest: 1000 / rate, nextAt: 0 };
    this.lanes.set(operation, lane);
    return lane;
  }
}
