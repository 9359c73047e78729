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
