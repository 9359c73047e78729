import { asText, type DataMap, type DataPath, describeValue, isAbsent, isMap, type Report } from "../data";
import { asUid } from "../entities/read-values";
import { parseUid, qualifyUid, uidHint } from "../entities/uid-text";
import { readDocument, reporter } from "../files/document";
import { readFields } from "../files/fields";
import type { Place } from "../files/source";
import type { Findings } from "../findings";
import type { Schema } from "../schema/schema";
import type { EntityUid } from "../uid";
import { type Link, SLOTS, type Slot } from "./policy-set";

/** Reads a map of name to `{template, principal, resource}`, or the list that the Cedar CLI writes. */
export function loadLinks(path: string, schema: Schema | undefined, findings: Findings): Link[] {
  const document = readDocument(path, findings);
  if (!document || isAbsent(document.value)) return [];
  const report = reporter(document, findings);
  const entries = Array.isArray(document.value)
    ? document.value.map((entry, index) => ({ step: index, fields: fromCedarCli(entry, [index], report) }))
    : isMap(document.value) &&
      Object.entries(document.value).map(([name, entry]) => {
        const fields = readFields(entry, ["template", ...SLOTS], [name], report);
        return { step: name, fields: fields && { ...fields, name } };
      });
  if (!entries) {
    const hint = "write a map of name to {template, principal, resource}";
    return report([], `expected links, found ${describeValue(document.value)}`, hint) ?? [];
  }
  return entries.flatMap(({ step, fields }) => {
    const below: Report = (rest, message, hint) => report([step, ...rest], message, hint);
    return (fields && readLink(fields, document.placeOf([step]), schema, below)) ?? [];
  });
}

function fromCedarCli(entry: unknown, path: DataPath, report: Report): DataMap | undefined {
  const fields = readFields(entry, ["template_id", "link_id", "args"], path, report);
  const args =
    fields && readFields(fields.args ?? {}, ["?principal", "?resource"], [...path, "args"], report);
  if (!fields || !args) return undefined;
  const { link_id: name, template_id: template } = fields;
  return { name, template, principal: args["?principal"], resource: args["?resource"] };
}

/** One link from its `name`, `template`, `principal` and `resource`. */
export function readLink(
  fields: DataMap,
  place: Place,
  schema: Schema | undefined,
  report: Report,
): Link | undefined {
  const [name, template] = [asText(fields.name), asText(fields.template)];
  if (name === undefined) return report([], "this link has no name", 'give it a "link_id"');
  if (template === undefined) return report([], "this link names no template", "add the template's name");
  const given = SLOTS.filter((slot) => !isAbsent(fields[slot]));
  const values = given.map((slot) => [slot, readSlot(fields[slot], slot, schema, report)] as const);
  if (values.some(([, uid]) => !uid)) return undefined;
  return { name: name.normalize(), template: template.normalize(), ...Object.fromEntries(values), place };
}

function readSlot(
  value: unknown,
  slot: Slot,
  schema: Schema | undefined,
  report: Report,
): EntityUid | undefined {
  const text = asText(value);
  const uid = text === undefined ? asUid(value) : parseUid(text);
  if (uid) return qualifyUid(uid, schema?.entityTypes.keys() ?? [], [slot], report);
  const hint = uidHint(text ?? "") ?? 'write it with its type, as in MyApp::User::"alice"';
  return report([slot], `the ${slot} must be an entity, not ${describeValue(value)}`, hint);
}
