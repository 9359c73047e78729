/** Looks up the names that an authorizer's settings use. A namespace may be left off. */
import { asText, type DataPath, describeValue, Literal } from "../data";
import type { Reading } from "../entities/read-values";
import { qualifyUid } from "../entities/uid-text";
import type { EntityType } from "../schema/schema";
import { quote, suggest } from "../text";
import { baseName } from "../uid";

export function readName(
  input: unknown,
  path: DataPath,
  { report }: Pick<Reading, "report">,
): string | undefined {
  return asText(input) || report(path, `expected a name, found ${describeValue(input)}`);
}

export function readFlag(input: unknown, path: DataPath, { report }: Reading): boolean | undefined {
  const value = input instanceof Literal ? input.value : input;
  if (value === undefined || typeof value === "boolean") return value;
  return report(path, `expected true or false, found ${describeValue(input)}`);
}

export function readEntityType(input: unknown, path: DataPath, reading: Reading): EntityType | undefined {
  const { entityTypes } = reading.schema;
  const name = readName(input, path, reading);
  const full = name && qualifyUid({ type: name, id: "" }, entityTypes.keys(), path, reading.report)?.type;
  if (!full) return undefined;
  const known = [...entityTypes.keys()].map((type) => (full.includes("::") ? type : baseName(type)));
  return (
    entityTypes.get(full) ??
    reading.report(path, `the schema declares no entity type ${quote(full)}`, suggest(full, known))
  );
}
