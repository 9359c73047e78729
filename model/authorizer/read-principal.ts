/** Reads how claims become the principal, and checks that against the schema. */
import { describeValue, isMap } from "../data";
import type { Reading } from "../entities/read-values";
import { readFields } from "../files/fields";
import { ancestorTypes, type EntityType } from "../schema/schema";
import { quote, suggest } from "../text";
import type { Principal } from "./handler-config";
import { readEntityType, readFlag, readName } from "./names";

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
    idClaim: readName(fields.idClaim ?? "sub", ["idClaim"], reading) ?? "sub",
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
): Principal["groups"] {
  const { schema, report } = reading;
  const fields = readFields(input, ["type", "claim"], ["groups"], report);
  const type = fields && readEntityType(fields.type, ["groups", "type"], reading);
  if (!fields || !type) return undefined;
  if (!ancestorTypes(schema, member.name).has(type.name)) {
    const hint = `add it to the memberOfTypes of ${member.name} in the schema`;
    report(["groups", "type"], `a ${member.name} cannot be in a ${type.name}`, hint);
  }
  const given = fields.claim ?? (isCognito ? "cognito:groups" : "groups");
  return { type: type.name, claim: readName(given, ["groups", "claim"], reading) ?? "" };
}
