import { type DataMap, type DataPath, describeValue, type Report } from "../model/data";
import { printable, shorten } from "../model/text";

/** The store gave no answer: it was slow, throttled or unreachable, or it refused the call. See `cause`. */
export class StoreError extends Error {
  override readonly name = "StoreError";
}

/** A job of many writes stopped with part of its work done. Repeating the call is safe. */
export class PartialError<Item = unknown> extends StoreError {
  constructor(
    message: string,
    /** The items that are not known to be done. */
    readonly remaining: readonly Item[],
    options?: { readonly cause?: unknown },
  ) {
    super(message, options);
  }
}

/** Returns the SDK's error behind a failed call, if that error has the given name. */
export function causeOf<Exception extends Error>(
  error: unknown,
  name: Exception["name"],
): Exception | undefined {
  const cause = (error as Error).cause as Exception | undefined;
  return cause?.name === name ? cause : undefined;
}

/** What the client was given does not fit the schema or the service's limits. The message says where. */
export class InputError extends Error {
  override readonly name = "InputError";
}

const MOST_SHOWN = 10;

/** Collects what is wrong with one call's arguments, so that its error tells all of it. */
export class Problems {
  private readonly found = new Set<string>();

  readonly report: Report = (path, message, hint) => {
    this.found.add(printable(`${formatPath(path)}: ${message}${hint ? ` (${hint})` : ""}`));
    return undefined;
  };

  /** Gives the result, or throws an `InputError` if there is none or anything was reported. */
  settle<Result>(result: Result | undefined): Result {
    const { found } = this;
    if (found.size === 0 && result !== undefined) return result;
    const more = found.size > MOST_SHOWN ? [`and ${found.size - MOST_SHOWN} more`] : [];
    throw new InputError([...[...found].slice(0, MOST_SHOWN), ...more].join("\n"));
  }
}

/** Runs a reader, and throws all that it reported as one `InputError`. */
export function refusingProblems<Result>(read: (report: Report) => Result | undefined): Result {
  const problems = new Problems();
  return problems.settle(read(problems.report));
}

export function readAmount(options: DataMap, key: string, usual: number, report: Report): number {
  const value = options[key] ?? usual;
  if (typeof value === "number" && Number.isSafeInteger(value) && value > 0) return value;
  return report(["options", key], `expected a whole number above 0, found ${describeValue(value)}`) ?? usual;
}

/** Formats a path as it would be written in code, such as `questions[3].principal.attrs["custom:team"]`. */
function formatPath([root, ...steps]: DataPath): string {
  const accessors = steps.map((step) => {
    if (typeof step === "number") return `[${step}]`;
    return /^[A-Za-z_]\w{0,79}$/.test(step) ? `.${step}` : `[${JSON.stringify(shorten(step))}]`;
  });
  return [root, ...accessors].join("");
}

export function readSwitch(options: DataMap, key: string, report: Report): boolean {
  const value = options[key] ?? false;
  if (typeof value === "boolean") return value;
  return report(["options", key], `expected true or false, found ${describeValue(value)}`) ?? false;
}
