/** Calls one store under its rate limits. */

import type { VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import { RateLimiter } from "../../lambda/shared/rate-limiter";
import { CALLS_PER_SECOND } from "../../model/service-rules";
import { callAws } from "./aws-calls";

type Send<Output> = (
  client: VerifiedPermissionsClient,
  options: { abortSignal: AbortSignal },
) => Promise<Output>;

/** One store's API, called under its rate limits. Give it a client with `maxAttempts: 1`. */
export class StoreApi {
  private readonly limiters = new Map<string, RateLimiter>();
  private readonly closing = new AbortController();

  constructor(
    private readonly client: VerifiedPermissionsClient,
    readonly policyStoreId: string,
    private readonly decisionsPerSecond = CALLS_PER_SECOND.decisions / 2,
  ) {}

  call<Output>(operation: string, send: Send<Output>): Promise<Output> {
    const { client, policyStoreId: name } = this;
    const pacing = { limiter: this.limiterOf(operation), cancel: this.closing.signal };
    return callAws({ operation, kind: "store", name, client, ...pacing }, (options) => send(client, options));
  }

  close(): void {
    this.closing.abort();
    this.client.destroy();
  }

  private limiterOf(operation: string): RateLimiter {
    const rate = operation === "IsAuthorized" ? this.decisionsPerSecond : CALLS_PER_SECOND.others * 0.8;
    const limiter = this.limiters.get(operation) ?? new RateLimiter(rate);
    this.limiters.set(operation, limiter);
    return limiter;
  }
}
