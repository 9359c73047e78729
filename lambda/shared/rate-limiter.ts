/** Paces calls under a quota, and tries them again. The client and the command share it. */
import { setTimeout as sleep } from "node:timers/promises";

export class RateLimiter {
  /** How many calls may be made in one window. */
  private readonly turns: number;
  private readonly windowMs: number;
  /** For each turn that has been used and is idle, the time from which it may be used again. */
  private readonly idle: number[] = [];
  private readonly waiting: ((freeAt: number) => void)[] = [];
  private turnsUsed = 0;

  constructor(perSecond: number) {
    this.turns = Math.max(1, Math.floor(perSecond));
    this.windowMs = Number.isFinite(perSecond) ? (1000 * this.turns) / perSecond : 0;
  }

  /** The longest that this many calls can take, when nothing else waits and each has `timeoutMs`. */
  longestFor(calls: number, timeoutMs: number): number {
    return Math.max(0, Math.ceil(calls / this.turns) * (timeoutMs + this.windowMs) - this.windowMs);
  }

  /** Waits for a turn, and then makes the call. `cancel` gives the turn up. */
  async run<Reply>(call: () => Promise<Reply>, cancel?: AbortSignal): Promise<Reply> {
    let freeAt = await this.takeTurn();
    try {
      while (performance.now() < freeAt && !cancel?.aborted) await sleep(freeAt - performance.now());
      cancel?.throwIfAborted();
      return await call().finally(() => {
        // Counting from the reply, no delay on the way can crowd too many calls into the service's second.
        freeAt = performance.now() + this.windowMs;
      });
    } finally {
      const next = this.waiting.shift();
      if (next) next(freeAt);
      else this.idle.push(freeAt);
    }
  }

  private takeTurn(): number | Promise<number> {
    if (this.turnsUsed === this.turns) {
      return this.idle.shift() ?? new Promise((resolve) => this.waiting.push(resolve));
    }
    this.turnsUsed++;
    return 0;
  }
}

/** Makes a call until it succeeds, or `mayRetry` says no. The pauses grow, and differ between callers. */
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

const THROTTLED = ["ThrottlingException", "ProvisionedThroughputExceededException", "RequestLimitExceeded"];

export const isThrottling = ({ name }: Error): boolean => THROTTLED.includes(name);

export function backOff(tries: number): Promise<void> {
  return sleep(Math.min(500, 25 * 2 ** tries) * (1 + Math.random()));
}
