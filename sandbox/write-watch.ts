/** Lets a test look at everything that is deployed between one write and the next. */
export class WriteWatch {
  /** As `Date.now()` gives it. */
  lastWriteAt = 0;
  private observer?: () => Promise<void>;
  private latest: Promise<unknown> = Promise.resolve();

  /** Returns a function that ends this. */
  afterEach(observer: () => Promise<void>): () => void {
    this.observer = observer;
    return () => {
      this.observer = undefined;
    };
  }

  /** While there is an observer, writes go one at a time, and each waits for it. */
  write<Result>(carryOut: () => Promise<Result>): Promise<Result> {
    const { observer } = this;
    this.lastWriteAt = Date.now();
    if (!observer) return carryOut();
    const result = this.latest.then(async () => {
      const reply = await carryOut();
      await observer();
      return reply;
    });
    this.latest = result.catch(() => {});
    return result;
  }
}
