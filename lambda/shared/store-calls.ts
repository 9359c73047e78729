/** One question to the store, under a deadline. The client and the authorizer share it. */
import {
  IsAuthorizedCommand,
  type IsAuthorizedInput,
  type IsAuthorizedOutput,
  type VerifiedPermissionsClient,
} from "@aws-sdk/client-verifiedpermissions";
import { printable } from "../../model/text";
import { type Answer, StoreError } from "./answer";
import { isThrottling, RateLimiter, retrying } from "./rate-limiter";

/** Node fires a longer one at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

export const DEFAULT_TIMEOUT_MS = 5000;

export type Sdk = Pick<VerifiedPermissionsClient, "send">;

/** Resolves with what the store said, yes or no. Rejects with `StoreError` if it could not be asked. */
export function ask(sdk: Sdk, input: IsAuthorizedInput, timeoutMs: number): Promise<Answer> {
  return withDeadline("IsAuthorized", timeoutMs, async (abortSignal) =>
    toAnswer(await sdk.send(new IsAuthorizedCommand(input), { abortSignal })),
  );
}

export function toAnswer(reply: Partial<IsAuthorizedOutput>): Answer {
  const { decision, determiningPolicies = [], errors = [] } = reply;
  if (decision !== "ALLOW" && decision !== "DENY") throw new Error("the reply holds no decision");
  return {
    allowed: decision === "ALLOW" && errors.length === 0,
    policyIds: determiningPolicies.map(({ policyId = "" }) => policyId).sort(),
    errors: errors.map(({ errorDescription = "" }) => errorDescription),
  };
}

/** Runs `work`, retries and all, and turns any failure into a `StoreError`. */
export async function withDeadline<Result>(
  operation: string,
  timeoutMs: number,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  // The signal alone is not enough: the SDK ignores it while it looks for credentials.
  const deadline = new Promise<never>((_, reject) => {
    const late = (): void => reject(new DOMException(`no answer within ${timeoutMs} ms`, "TimeoutError"));
    timer = setTimeout(late, Math.min(timeoutMs, LONGEST_TIMER));
  });
  try {
    return await Promise.race([work(controller.signal), deadline]);
  } catch (cause) {
    controller.abort();
    if (cause instanceof StoreError) throw cause;
    throw new StoreError(printable(`could not call ${operation}: ${describe(cause)}`), { cause });
  } finally {
    clearTimeout(timer);
  }
}

/** The SDK's error behind a `StoreError`, if it has this name. */
export function causeOf<Exception extends Error>(
  error: unknown,
  name: Exception["name"],
): Exception | undefined {
  const cause = (error as Error).cause as Exception | undefined;
  return cause?.name === name ? cause : undefined;
}

/** A `ValidationException` gives its reasons only in `fieldList`. */
function describe(cause: unknown): string {
  const { name, message, fieldList = [] } = cause as Error & { fieldList?: Record<string, string>[] };
  return [`${name}: ${message}`, ...fieldList.map((field) => `${field.path}: ${field.message}`)].join("; ");
}

/** The calls of one operation: each waits for its turn, and then has `timeoutMs` to get an answer. */
export class PacedOperation {
  private readonly limiter: RateLimiter;

  constructor(
    private readonly operation: string,
    perSecond: number,
    private readonly timeoutMs: number,
  ) {
    this.limiter = new RateLimiter(perSecond);
  }

  /** The longest that this many calls can take when no others wait. */
  longestFor(calls: number): number {
    return this.limiter.longestFor(calls, this.timeoutMs);
  }

  call<Reply>(
    send: (options: { abortSignal: AbortSignal }) => Promise<Reply>,
    cancel?: AbortSignal,
  ): Promise<Reply> {
    const persist = (deadline: AbortSignal): Promise<Reply> => {
      const abortSignal = cancel ? AbortSignal.any([deadline, cancel]) : deadline;
      // Other processes share the quota, so throttling can outlast the SDK's own few retries.
      return retrying(() => send({ abortSignal }), isThrottling, abortSignal);
    };
    return this.limiter.run(() => withDeadline(this.operation, this.timeoutMs, persist), cancel);
  }
}
