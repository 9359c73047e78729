import { setTimeout as sleep } from "node:timers/promises";
import { withDeadline } from "./ask";

/** The calls of one operation, kept within its rate limit. */
export class Lane {
  /** One for each call that a second allows. Each gives the time from which it may be used again. */
  private readonly slots: Promise<number>[] = [];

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
  call<Reply>(
    send: (options: { abortSignal: AbortSignal }) => Promise<Reply>,
    cancel?: AbortSignal,
  ): Promise<Reply> {
    const slot = (this.slots.length < this.perSecond ? undefined : this.slots.shift()) ?? Promise.resolve(0);
    let isSent = false;
    const reply = slot.then(async (freeAt) => {
      while (performance.now() < freeAt && !cancel?.aborted) await sleep(freeAt - performance.now());
      cancel?.throwIfAborted();
      isSent = true;
      return withDeadline(this.operation, this.timeoutMs, (deadline) =>
        persist(send, cancel ? AbortSignal.any([deadline, cancel]) : deadline),
      );
    });
    // Counting from the reply, no delay on the way can crowd too many calls into the service's second.
    const release = (): number | Promise<number> => (isSent ? performance.now() + 1000 : slot);
    this.slots.push(reply.then(release, release));
    return reply;
  }
}

/** Other processes share the quota, so throttling can outlast the SDK's own few retries. */
async function persist<Reply>(
  send: (options: { abortSignal: AbortSignal }) => Promise<Reply>,
  abortSignal: AbortSignal,
): Promise<Reply> {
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
