import { type DataMap, type DataPath, describeValue, type Report } from "../../model/data";
import { printable, shorten } from "../../model/text";
/** What the client was given does not fit the schema or the service's limits. The message says where. */
export class InputError extends Error {
  override readonly name = "InputError";
}

const MOST_SHOWN = 10;

/** Runs a reader, and throws all that it reported as one `InputError`. */
export function refusingProblems<Result>(read: (report: Report) => Result | undefined): Result {
  const problems = new Set<string>();
  const result = read((path, message, hint) => {
    problems.add(printable(`${formatPath(path)}: ${message}${hint ? ` (${hint})` : ""}`));
    return undefined;
  });
  if (problems.size === 0 && result !== undefined) return result;
  const more = problems.size > MOST_SHOWN ? [`and ${problems.size - MOST_SHOWN} more`] : [];
  throw new InputError([...[...problems].slice(0, MOST_SHOWN), ...more].join("\n"));
}

export function readAmount(options: DataMap, key: string, usual: number, report: Report): number {
  const value = options[key] ?? usual;
  if (typeof value === "number" && Number.isSafeInteger(value) && value > 0) return value;
  return report(["options", key], `expected a whole number above 0, found ${describeValue(value)}`) ?? usual;
}

/** As it would be written in code: `questions[3].principal.attrs["custom:team"]`. */
function formatPath([root, ...steps]: DataPath): string {
  const accessors = steps.map((step) => {
    if (typeof step === "number") return `[${step}]`;
    return /^[A-Za-z_]\w{0,79}$/.test(step) ? `.${step}` : `[${JSON.stringify(shorten(step))}]`;
  });
  return [root, ...accessors].join("");
}
