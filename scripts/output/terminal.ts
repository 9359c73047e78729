/** Results go to standard output, and all else to standard error. No control character reaches either raw. */
import { printable, printableJson } from "../../model/text";

const safely = (text: string): string => `${text.split("\n").map(printable).join("\n")}\n`;

/** Line breaks pass, so put untrusted text through `printable` first. */
export function print(text: string): void {
  process.stdout.write(safely(text));
}

export function note(text: string): void {
  process.stderr.write(safely(text));
}

const ITEMS_A_WRITE = 1000;

class LazyList {
  constructor(readonly chunks: Iterable<unknown[]>) {}
}

/** A list for the top level of `printJson`, which is made and written a part at a time. */
export function lazily<Item>(items: readonly Item[], asJson: (item: Item) => unknown): object {
  const chunks = function* (): Generator<unknown[]> {
    for (let start = 0; start < items.length; start += ITEMS_A_WRITE)
      yield items.slice(start, start + ITEMS_A_WRITE).map(asJson);
  };
  return items.length > 0 ? new LazyList(chunks()) : [];
}

export function printJson(value: object): void {
  const write = (text: string): void => void process.stdout.write(text);
  const indented = (json: unknown): string => printableJson(json, 2).replaceAll("\n", "\n  ");
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  if (!members.some(([, member]) => member instanceof LazyList)) {
    write(`${printableJson(value, 2)}\n`);
    return;
  }
  for (const [index, [key, member]] of members.entries()) {
    write(
      `${index === 0 ? "{" : ","}\n  ${printableJson(key)}: ${member instanceof LazyList ? "" : indented(member)}`,
    );
    if (!(member instanceof LazyList)) continue;
    let lead = "[";
    for (const chunk of member.chunks) {
      write(lead + indented(chunk).slice(1, -"\n  ]".length));
      lead = ",";
    }
    write("\n  ]");
  }
  write("\n}\n");
}

export type Progress = (done: number, total?: number) => void;

/**
 * Shows how far a job has come, once it has run long enough to wonder. A terminal gets one line that
 * updates, and a log gets a line every few seconds.
 */
export function showProgress(label: string): Progress {
  const { isTTY } = process.stderr;
  let due = Date.now() + 500;
  let isShown = false;
  return (done, total) => {
    const isLast = done === total;
    if (isLast ? !isShown : Date.now() < due) return;
    due = Date.now() + (isTTY ? 100 : 5000);
    isShown = true;
    const line = `${label}: ${[done, total ?? []]
      .flat()
      .map((n) => n.toLocaleString("en-US"))
      .join(" of ")}`;
    // The cursor goes back to the start, so that whatever is printed next takes the line's place.
    process.stderr.write(isTTY ? `\x1b[K${isLast ? "" : line}\r` : `${line}\n`);
  };
}
