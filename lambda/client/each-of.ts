/** Carries out many writes, and says which are left when some fail. */
import { StoreError } from "../shared/answer";

/** Part of the work may be done. Repeating the call is safe. */
export class PartialError<Item = unknown> extends StoreError {
  constructor(
    message: string,
    /** What is not known to be done. */
    readonly remaining: readonly Item[],
    options?: { readonly cause?: unknown },
  ) {
    super(message, options);
  }
}

export const AT_ONCE = 10;
/** By then the service is failing, and each further item would only wait out its deadline. */
const MOST_FAILURES_IN_A_ROW = 10;

/** `left` ends the sentence about the items that remain, such as "links are not removed". */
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
