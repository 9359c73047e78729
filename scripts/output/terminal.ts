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

export function printJson(value: unknown): void {
  process.stdout.write(`${printableJson(value, 2)}\n`);
}

const ITEMS_A_WRITE = 1000;

/** A list whose JSON is made only as it is printed. */
export class LongList<Item> {
  constructor(
    private readonly items: readonly Item[],
    private readonly asJson: (item: Item) => unknown,
  ) {}

  *parts(): Generator<string> {
    const { items, asJson } = this;
    for (let start = 0; start < items.length; start += ITEMS_A_WRITE) {
      const part = indented(items.slice(start, start + ITEMS_A_WRITE).map(asJson));
      yield (start === 0 ? "[" : ",") + part.slice(1, -"\n  ]".length);
    }
    yield items.length > 0 ? "\n  ]" : "[]";
  }
}

const indented = (json: unknown): string => printableJson(json, 2).replaceAll("\n", "\n  ");

/** As `printJson`, for an object with long lists in it. It waits for the reader, so that little is held in memory. */
export async function printLongJson(value: object): Promise<void> {
  const write = (text: string): Promise<unknown> =>
    new Promise((resolve) => process.stdout.write(text, resolve));
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  for (const [index, [key, member]] of members.entries()) {
    await write(`${index === 0 ? "{" : ","}\n  ${printableJson(key)}: `);
    for (const part of member instanceof LongList ? member.parts() : [indented(member)]) await write(part);
  }
  await write("\n}\n");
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
