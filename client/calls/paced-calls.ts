/** How every call to AWS is made: under its quota, within a deadline, and again where that can help. */
import { setTimeout as sleep } from "node:timers/promises";
import { printable } from "../../model/text";
import { StoreError } from "../client-errors";
import { type Job, RateLimiter } from "./rate-limiter";

export const DEFAULT_TIMEOUT_MS = 5000;
/** Node fires a timer at once if its delay is longer than this. */
const LONGEST_TIMER = 2 ** 31 - 1;
/** A read that has no answer yet is sent again at these fractions of its deadline. */
const RESEND_AFTER = [0.4, 0.7];
const READS = /^(Get|List|Batch|IsAuthorized|Scan)/;
const THROTTLED = ["ThrottlingException", "ProvisionedThroughputExceededException", "RequestLimitExceeded"];

export const isThrottling = ({ name }: Error): boolean => THROTTLED.includes(name);

export interface Pacing {
  /** How long a call may take with its retries, counted from when the rate limit lets it start. */
  readonly timeoutMs: number;
  perSecond(operation: string): number;
  /**
   * Says which errors are retried. By default throttling is, since other processes may use up the quota for longer
   * than the SDK retries.
   */
  mayRetry?(error: Error, tries: number): boolean;
  /** Makes the error for a call that failed, in place of a `StoreError`. */
  explain?(operation: string, cause: unknown): Promise<Error>;
  /** Aborting this signal ends every call. */
  readonly signal?: AbortSignal;
}

export type Send<Reply> = (options: { abortSignal: AbortSignal }) => Promise<Reply>;

export class PacedCalls {
  private readonly limiters = new Map<string, RateLimiter>();

  constructor(readonly pacing: Pacing) {}

  limiterOf(operation: string): RateLimiter {
    const limiter = this.limiters.get(operation) ?? new RateLimiter(this.pacing.perSecond(operation));
    this.limiters.set(operation, limiter);
    return limiter;
  }

  async call<Reply>(
    operation: string,
    send: Send<Reply>,
    job: Job = { signal: this.pacing.signal },
  ): Promise<Reply> {
    const { timeoutMs, mayRetry = isThrottling, explain } = this.pacing;
    const persist = (deadline: AbortSignal): Promise<Reply> => {
      const abortSignal = job.signal ? AbortSignal.any([deadline, job.signal]) : deadline;
      return retrying(() => send({ abortSignal }), mayRetry, abortSignal);
    };
    const within = READS.test(operation) ? readWithin : withDeadline;
    try {
      return await this.limiterOf(operation).run(() => within(operation, timeoutMs, persist), job);
    } catch (error) {
      throw explain && error instanceof StoreError ? await explain(operation, error.cause) : error;
    }
  }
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

/**
 * Like `withDeadline`, but for a call that is safe to repeat: if it hangs it is sent again, and the first reply
 * counts.
 */
export function readWithin<Result>(
  operation: string,
  timeoutMs: number,
  read: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  return withDeadline(operation, timeoutMs, async (deadline) => {
    // A slow call is left running, since the service may be slow for every call.
    const sent: AbortController[] = [];
    const abortAll = (): void => sent.forEach((each) => void each.abort());
    let timers: NodeJS.Timeout[] = [];
    deadline.addEventListener("abort", abortAll);
    try {
      return await new Promise<Result>((resolve, reject) => {
        const send = (): void => {
          const controller = new AbortController();
          sent.push(controller);
          read(controller.signal).then(resolve, reject);
        };
        send();
        timers = RESEND_AFTER.map((share) => setTimeout(send, Math.min(share * timeoutMs, LONGEST_TIMER)));
      });
    } finally {
      timers.forEach(clearTimeout);
      if (sent.length > 1) abortAll();
    }
  });
}

/** A `ValidationException` gives its reasons only in `fieldList`. */
function describe(cause: unknown): string {
  const { name, message, fieldList = [] } = cause as Error & { fieldList?: Record<string, string>[] };
  return [`${name}: ${message}`, ...fieldList.map((field) => `${field.path}: ${field.message}`)].join("; ");
}

/** Makes a call until it succeeds, or `mayRetry` says no. */
export async function retrying<Reply>(
  call: () => Promise<Reply>,
  mayRetry: (error: Error, tries: number) => boolean,
  cancel?: AbortSignal,
): Promise<Reply> {
  for (let tries = 1; ; tries++) {
    try {
      return await call();
    } catch (error) {
      if (!mayRetry(error as Error, tries)) throw error;
      await backOff(tries);
      cancel?.throwIfAborted();
    }
  }
}

/** Waits before a retry. The pause grows with each try, and is random so that callers do not retry together. */
export function backOff(tries: number): Promise<void> {
  return sleep(Math.min(500, 25 * 2 ** tries) * (1 + Math.random()));
}

/**
 * Measures age by both clocks and takes the longer, since a frozen Lambda's own clock may stand still and the wall
 * clock may be set back.
 */
export class Stopwatch {
  private readonly start = { own: performance.now(), wall: Date.now() };

  get elapsedMs(): number {
    return Math.max(performance.now() - this.start.own, Date.now() - this.start.wall);
  }
}
