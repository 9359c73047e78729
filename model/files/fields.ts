import { type DataMap, type DataPath, describeValue, isMap, type Report } from "../data";
import { quote, suggest } from "../text";

/** A map with no keys but the known ones: a misspelt key must never read as an absent one. */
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
