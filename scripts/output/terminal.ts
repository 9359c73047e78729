/** Results go to standard output, and everything else to standard error. Control characters are escaped on both. */
import { fstatSync, writeFileSync } from "node:fs";
import { printable, printableJson } from "../../model/text";

const safely = (text: string): string => `${text.split("\n").map(printable).join("\n")}\n`;

let isOutputAFile = false;
let outputFailure: Error | undefined;

/**
 * Keeps a failed write from ending the command or changing its status. A reader such as `head` may close a pipe
 * early, and warnings may be lost. Only results that could not be written count, and `onFailure` gets that error at exit.
 */
export function watchOutput(onFailure: (error: Error) => void): void {
  isOutputAFile = fstatSync(process.stdout.fd).isFile();
  process.stderr.on("error", () => {});
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") outputFailure ??= error;
  });
  process.on("exit", () => outputFailure && onFailure(outputFailure));
}

/** Node's stream for a file takes a partial write for a whole one, so a file is written to directly. */
export function writeOutput(text: string, onWritten?: () => void): void {
  if (!isOutputAFile) return void process.stdout.write(text, onWritten);
  try {
    if (!outputFailure) writeFileSync(process.stdout.fd, text);
  } catch (error) {
    outputFailure = error as Error;
  }
  onWritten?.();
}

/** Line breaks are not escaped here, so put untrusted text through `printable` first. */
export function print(text: string): void {
  writeOutput(safely(text));
}

export function note(text: string): void {
  process.stderr.write(safely(text));
}

export function printJson(value: unknown): void {
  writeOutput(`${printableJson(value, 2)}\n`);
}

const ITEMS_A_WRITE = 100;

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

/**
 * Prints an object that holds `LongList`s. Each part is written before the next is made, so that little is held in
 * memory.
 */
export async function printLongJson(value: object): Promise<void> {
  const write = (text: string): Promise<void> => new Promise((resolve) => writeOutput(text, resolve));
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  for (const [index, [key, member]] of members.entries()) {
    await write(`${index === 0 ? "{" : ","}\n  ${printableJson(key)}: `);
    for (const part of member instanceof LongList ? member.parts() : [indented(member)]) await write(part);
  }
  await write("\n}\n");
}

export type Progress = (done: number, total?: number) => void;

/**
 * Shows a job's progress once it has run for half a second. A terminal gets one line that updates, and a log gets a
 * new line every few seconds.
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

/** The SDK's notice about Node versions is for whoever pins the SDK, and would bury our own output. */
export function muteSdkNotice(): void {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
}
