/** Works through long lists: writes that may fail halfway, and computing that must not hold up a server. */
import { setImmediate } from "node:timers/promises";
import { PartialError } from "../client-errors";

export const AT_ONCE = 10;
/** After this many failures in a row the service is down, and each further item would only wait out its deadline. */
const MOST_FAILURES_IN_A_ROW = 10;

/**
 * Writes every item, and rejects with a `PartialError` if some fail. `left` ends that error's sentence, as in "3 of 9
 * links are not removed".
 */
export async function eachOf<Item>(
  items: readonly Item[],
  left: string,
  write: (item: Item) => Promise<unknown>,
): Promise<void> {
  const remaining = new Set(items);
  const queue = items.values();
  let cause: Error | undefined;
  let failuresInARow = 0;
  const work = async (): Promise<void> => {
    for (const item of queue) {
      if (failuresInARow >= MOST_FAILURES_IN_A_ROW) return;
      try {
        await write(item);
        remaining.delete(item);
        failuresInARow = 0;
      } catch (error) {
        cause ??= error as Error;
        failuresInARow++;
      }
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  if (!cause) return;
  const message = `${remaining.size.toLocaleString("en-US")} of ${items.length.toLocaleString("en-US")} ${left}: ${cause.message}`;
  throw new PartialError(message, [...remaining], { cause: cause.cause ?? cause });
}

const LONGEST_BLOCK_MS = 10;

/** Maps a list, and lets the event loop run now and then so that a server stays responsive. */
export async function mapPausing<Item, Result>(
  items: readonly Item[],
  work: (item: Item, index: number) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  let since = performance.now();
  for (const [index, item] of items.entries()) {
    results.push(work(item, index));
    if (performance.now() - since < LONGEST_BLOCK_MS) continue;
    await setImmediate();
    since = performance.now();
  }
  return results;
}
