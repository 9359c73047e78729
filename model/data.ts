/** Plain data of unknown shape, as JSON, YAML or an application hands it over. */
import { quote, suggest } from "./text";

export type DataPath = readonly (string | number)[];
export type DataMap = Readonly<Record<string, unknown>>;

/** Receives a mistake and the path to it. It returns undefined, so that a reader can write `return report(…)`. */
export type Report = (path: DataPath, message: string, hint?: string) => undefined;

/** Keeps an unquoted scalar as it was typed, so that `007` can stay an id and a long number is never rounded. */
export class Literal {
  constructor(
    readonly text: string,
    readonly value: number | boolean | null,
    /** YAML allows text without quotes, so only the schema can tell whether this value was meant as text. */
    readonly mayBeText: boolean,
  ) {}

  toJSON(): unknown {
    return this.value;
  }
}

export function isMap(value: unknown): value is DataMap {
  if (typeof value !== "object" || value === null || value instanceof Literal) return false;
  return Object.prototype.toString.call(value) === "[object Object]";
}

/** Reads a map's own key, and never an inherited one such as `constructor`. */
export function own(map: DataMap, key: string): unknown {
  return Object.hasOwn(map, key) ? map[key] : undefined;
}

/** Reads a value that can only be meant as text, such as an id. Returns nothing for a list or a map. */
export function asText(value: unknown): string | undefined {
  if (typeof value === "string") return value;
  return value instanceof Literal ? value.text : undefined;
}

export function isAbsent(value: unknown): boolean {
  return value === undefined || value === null || (value instanceof Literal && value.value === null);
}

export function describeValue(value: unknown): string {
  if (typeof value === "string") return `the text ${quote(value)}`;
  if (isAbsent(value)) return "nothing";
  if (value instanceof Literal) return value.text;
  if (Array.isArray(value)) return "a list";
  return isMap(value) ? "a map" : String(value);
}

/** Checks that a value is a map with only the known keys, so that a misspelt key is never taken for an absent one. */
export function readFields(
  value: unknown,
  known: readonly string[],
  path: DataPath,
  report: Report,
): DataMap | undefined {
  if (!isMap(value)) {
    return report(path, `expected a map, found ${describeValue(value)}`, `its keys are ${known.join(", ")}`);
  }
  const unknown = Object.keys(value).filter((key) => !known.includes(key));
  for (const key of unknown) report([...path, key], `unknown key ${quote(key)}`, suggest(key, known));
  return unknown.length === 0 ? value : undefined;
}
