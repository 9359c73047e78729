/** Keeps calls under a quota, and shares that evenly between the jobs that wait for it. */
import { setTimeout as sleep } from "node:timers/promises";

/**
 * All calls of one job, such as one `decideAll`, pass the same object. Aborting its signal drops the calls that still
 * wait.
 */
export interface Job {
  readonly signal?: AbortSignal;
}

export class RateLimiter {
  /** How many calls may be made in one window. */
  private readonly slots: number;
  private readonly windowMs: number;
  /** Each entry is the time from which one idle slot may be used again. */
  private readonly idle: number[] = [];
  /**
   * The jobs that wait for a slot. The first is served next and then goes to the back, so a large job cannot starve a
   * small one.
   */
  private readonly waiting = new Map<Job, ((freeAt: number) => void)[]>();
  private slotsUsed = 0;
  private unfinished = 0;

  constructor(readonly perSecond: number) {
    this.slots = Math.max(1, Math.floor(perSecond));
    this.windowMs = Number.isFinite(perSecond) ? (1000 * this.slots) / perSecond : 0;
  }

  /** The calls that wait, that are under way, or that still count against the present window. */
  get load(): number {
    const now = performance.now();
    return this.unfinished + this.idle.filter((freeAt) => freeAt > now).length;
  }

  /** The longest that this many calls can take, when nothing else waits and each has `timeoutMs`. */
  longestFor(calls: number, timeoutMs: number): number {
    return Math.max(0, Math.ceil(calls / this.slots) * (timeoutMs + this.windowMs) - this.windowMs);
  }

  /** Waits for a slot, and then makes the call. */
  async run<Reply>(call: () => Promise<Reply>, job: Job = {}): Promise<Reply> {
    this.unfinished++;
    let freeAt = await this.takeSlot(job);
    try {
      while (performance.now() < freeAt && !job.signal?.aborted) await sleep(freeAt - performance.now());
      job.signal?.throwIfAborted();
      return await call().finally(() => {
        // The slot's window starts at the reply, so that network delays cannot bunch too many calls into one of the
        // service's seconds.
        freeAt = performance.now() + this.windowMs;
      });
    } finally {
      this.unfinished--;
      this.passOn(freeAt);
    }
  }

  private takeSlot(job: Job): number | Promise<number> {
    if (this.slotsUsed < this.slots) {
      this.slotsUsed++;
      return 0;
    }
    return (
      this.idle.shift() ??
      new Promise((resolve) => this.waiting.get(job)?.push(resolve) ?? this.waiting.set(job, [resolve]))
    );
  }

  private passOn(freeAt: number): void {
    const [[job, calls] = []] = this.waiting;
    if (!job || !calls) return void this.idle.push(freeAt);
    this.waiting.delete(job);
    calls.shift()?.(freeAt);
    if (calls.length > 0) this.waiting.set(job, calls);
  }
}
