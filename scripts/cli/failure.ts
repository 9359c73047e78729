import { parseArgs } from "node:util";
import { ModelError } from "../../model/findings";
import { printable } from "../../model/text";
import { note, printJson } from "../output/terminal";

export const STATUS = { findings: 1, couldNotRun: 2 } as const;

/** The command could not do its job, for a reason that the user can act on. */
export class CouldNotRun extends Error {
  constructor(
    message: string,
    readonly hint?: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

let asJson = false;

/** With `--format json` a program is reading the output, so a failure is printed as JSON too. */
export function reportFailuresIn(format: string): void {
  asJson = format === "json";
}

/**
 * Commander has already printed the message. It may have stopped before it parsed `--format`, so this looks for that
 * flag itself.
 */
export function reportUsageError(message: string, args: readonly string[]): void {
  process.exitCode = STATUS.couldNotRun;
  const { values } = parseArgs({ args: [...args], options: { format: { type: "string" } }, strict: false });
  if (values.format === "json") printJson({ error: message.replace(/^error: /, "") });
}

export function reportFailure(error: unknown): void {
  process.exitCode = STATUS.couldNotRun;
  if (error instanceof ModelError) {
    note(error.message);
    if (asJson) printJson({ error: "the files have errors", diagnostics: error.diagnostics });
    return;
  }
  const message = error instanceof Error ? error.message : String(error);
  const hint = error instanceof CouldNotRun ? error.hint : undefined;
  note(`error: ${printable(message)}${hint ? `\n  hint: ${printable(hint)}` : ""}`);
  if (asJson) printJson({ error: message, hint });
  if (process.env.AVP_DEBUG) console.error(error);
}
