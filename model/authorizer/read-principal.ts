/** Reads how claims become the principal, and checks that against the schema. */
import { asText, type DataPath, describeValue, isMap, Literal, readFields } from "../data";
import type { Reading } from "../entities/read-values";
import { qualifyUid } from "../entities/references";
import { ancestorTypes, type EntityType } from "../schema/schema";
import { quote, suggest } from "../text";
import { baseName } from "../uid";
import { DEFAULT_ID_CLAIM, POOL_GROUPS_CLAIM, type Principal } from "./handler-config";

export function readPrincipal(input: unknown, isCognito: boolean, reading: Reading): Principal | undefined {
  const fields = readFields(input, ["type", "idClaim", "attributes", "groups", "lookup"], [], reading.report);
  const type = fields && readEntityType(fields.type, ["type"], reading);
  if (!fields || !type) return undefined;
  const lookup = readFlag(fields.lookup, ["lookup"], reading) ?? false;
  const attributes = readAttributes(fields.attributes ?? {}, type, reading);
  for (const [name, { required }] of type.shape.attributes) {
    if (!required || lookup || Object.hasOwn(attributes, name)) continue;
    const hint = "name its claim in attributes, or set lookup to load it with the principal";
    reading.report(["attributes"], `the required attribute ${quote(name)} has no source`, hint);
  }
  return {
    type: type.name,
    idClaim: readName(fields.idClaim ?? DEFAULT_ID_CLAIM, ["idClaim"], reading) ?? "",
    attributes,
    groups: fields.groups === undefined ? undefined : readGroups(fields.groups, type, isCognito, reading),
    lookup,
  };
}

function readAttributes(input: unknown, type: EntityType, reading: Reading): Principal["attributes"] {
  const { report } = reading;
  if (!isMap(input)) return report(["attributes"], `expected a map, found ${describeValue(input)}`) ?? {};
  const declared = type.shape.attributes;
  const entries = Object.entries(input).map(([name, claim]) => {
    const path = ["attributes", name];
    if (!declared.has(name)) {
      report(path, `${type.name} has no attribute ${quote(name)}`, suggest(name, declared.keys()));
    }
    return [name, readName(claim, path, reading) ?? ""];
  });
  return Object.fromEntries(entries);
}

export function readGroups(
  input: unknown,
  member: EntityType,
  isCognito: boolean,
  reading: Reading,
  more = ["separator", "format", "only"],
): Principal["groups"] {
  const { schema, report } = reading;
  const fields = readFields(input, ["type", "claim", ...more], ["groups"], report);
  const type = fields && readEntityType(fields.type, ["groups", "type"], reading);
  if (!fields || !type) return undefined;
  if (!ancestorTypes(schema, member.name).has(type.name)) {
    const hint = `add it to the memberOfTypes of ${member.name} in the schema`;
    report(["groups", "type"], `a ${member.name} cannot be in a ${type.name}`, hint);
  }
  const given = fields.claim ?? (isCognito ? POOL_GROUPS_CLAIM : "groups");
  const { separator, format, only } = fields;
  const refuse = (key: string, message: string, hint?: string): undefined =>
    report(["groups", key], message, hint);
  const isText = (value: unknown): boolean => typeof value === "string" && value !== "";
  if (separator !== undefined && !isText(separator))
    refuse("separator", "expected the text between two names", 'write it as in ";"');
  if (format !== undefined && format !== "cognito-saml") refuse("format", 'expected "cognito-saml"');
  if (format !== undefined && separator !== undefined)
    refuse("separator", "format says how names are parted already", "keep one of the two");
  const arePatterns = Array.isArray(only) && only.length > 0 && only.every(isText);
  if (only !== undefined && !arePatterns)
    return refuse("only", "expected a list of at least one pattern", 'write it as in ["app-*"]');
  return { ...fields, type: type.name, claim: readName(given, ["groups", "claim"], reading) ?? "" };
}

// The functions below look up the names in an authorizer's settings. A name may leave its namespace off.

export function readName(
  input: unknown,
  path: DataPath,
  { report }: Pick<Reading, "report">,
): string | undefined {
  return asText(input) || report(path, `expected a name, found ${describeValue(input)}`);
}

export function readFlag(
  input: unknown,
  path: DataPath,
  { report }: Pick<Reading, "report">,
): boolean | undefined {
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
