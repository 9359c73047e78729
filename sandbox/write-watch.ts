/** Lets a test look at everything that is deployed between one write and the next. */
export class WriteWatch {
  /** The time of the latest write, in milliseconds since 1970. */
  lastWriteAt = 0;
  private observer?: () => Promise<void>;
  private latest: Promise<unknown> = Promise.resolve();

  /** Calls `observer` after each write, until the returned function is called. */
  afterEach(observer: () => Promise<void>): () => void {
    this.observer = observer;
    return () => {
      this.observer = undefined;
    };
  }

  /** Carries out a write. While there is an observer, writes go one at a time and each waits for the observer. */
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
