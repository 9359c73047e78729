import { setTimeout as sleep } from "node:timers/promises";
import { withDeadline } from "./store-calls";

type Send<Reply> = (options: { abortSignal: AbortSignal }) => Promise<Reply>;

/** The calls of one operation, kept within its rate limit. */
export class Lane {
  /** There is a turn for each call that a second allows. An idle one is the time from which it may be used. */
  private readonly idle: number[] = [];
  private readonly waiting: ((freeAt: number) => void)[] = [];
  private turns = 0;

  constructor(
    private readonly operation: string,
    private readonly perSecond: number,
    private readonly timeoutMs: number,
  ) {}

  /** The longest that this many calls can take when nothing else is in the lane. */
  longestFor(calls: number): number {
    const rounds = Math.ceil(calls / this.perSecond);
    return Math.max(0, rounds * (this.timeoutMs + 1000) - 1000);
  }

  /** Waits for a turn, and then has `timeoutMs` to get an answer. `cancel` gives the turn up. */
  async call<Reply>(send: Send<Reply>, cancel?: AbortSignal): Promise<Reply> {
    let freeAt = await this.takeTurn();
    try {
      while (performance.now() < freeAt && !cancel?.aborted) await sleep(freeAt - performance.now());
      cancel?.throwIfAborted();
      return await withDeadline(this.operation, this.timeoutMs, (deadline) =>
        persist(send, cancel ? AbortSignal.any([deadline, cancel]) : deadline),
      ).finally(() => {
        // Counting from the reply, no delay on the way can crowd too many calls into the service's second.
        freeAt = performance.now() + 1000;
      });
    } finally {
      const next = this.waiting.shift();
      if (next) next(freeAt);
      else this.idle.push(freeAt);
    }
  }

  private takeTurn(): number | Promise<number> {
    if (this.turns === this.perSecond) {
      return this.idle.shift() ?? new Promise((resolve) => this.waiting.push(resolve));
    }
    this.turns++;
    return 0;
  }
}

/** Other processes share the quota, so throttling can outlast the SDK's own few retries. */
async function persist<Reply>(send: Send<Reply>, abortSignal: AbortSignal): Promise<Reply> {
  for (let tries = 0; ; tries++) {
    try {
      return await send({ abortSignal });
    } catch (error) {
      if ((error as Error).name !== "ThrottlingException") throw error;
      await backOff(tries);
      abortSignal.throwIfAborted();
    }
  }
}

export function backOff(tries: number): Promise<void> {
  return sleep(Math.min(500, 50 * 2 ** tries) * (1 + Math.random()));
}
