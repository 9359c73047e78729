/** Entities, values and policies as the report shows them. No control character gets through. */
import type { Rule } from "../../model/decide/rules";
import { asEntityRef, asExtension, type CedarValue } from "../../model/entities/entity";
import type { EntityGraph } from "../../model/entities/graph";
import { describePlace } from "../../model/files/source";
import { printable } from "../../model/text";
import { baseName, cedarString, type EntityUid, formatUid } from "../../model/uid";
import type { Label } from "../output/labels";
import type { Party, ReportPolicy } from "./report-data";

export function describeParty(uid: EntityUid, graph: EntityGraph, label: Label): Party {
  const { attrs = {}, tags = {} } = graph.get(uid) ?? {};
  const tagged = Object.entries(tags).map(([name, value]) => [`Tag ${name}`, value] as const);
  return {
    text: formatUid(uid),
    label: label(uid),
    kind: baseName(uid.type),
    groups: [...graph.ancestors(uid).values()].map(label),
    attributes: [...Object.entries(attrs), ...tagged].map(([name, value]) => [
      printable(name),
      valueText(value),
    ]),
  };
}

/** As a policy would write it. */
export function valueText(value: CedarValue): string {
  if (typeof value === "string") return cedarString(value);
  if (typeof value !== "object") return String(value);
  if (Array.isArray(value)) return `[${value.map(valueText).join(", ")}]`;
  const [uid, extension] = [asEntityRef(value), asExtension(value)];
  if (uid) return formatUid(uid);
  if (extension) return `${extension.fn}(${cedarString(extension.arg)})`;
  const members = Object.entries(value).map(
    ([name, inner]) => `${/^[A-Za-z_]\w*$/.test(name) ? name : cedarString(name)}: ${valueText(inner)}`,
  );
  return `{${members.join(", ")}}`;
}

export function describeRule({ name, description, place, template, text }: Rule): ReportPolicy {
  const filled = template ? `, from the template ${template.name} in ${describePlace(template.place)}` : "";
  return {
    name: printable(name),
    description: description && printable(description),
    origin: printable(describePlace(place) + filled),
    text: text.replaceAll("\t", "  ").split("\n").map(printable).join("\n"),
  };
}
