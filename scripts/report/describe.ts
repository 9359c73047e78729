/** Describes entities, values and policies for a report. Every control character is escaped. */
import type { ActionAxes } from "../../analysis/diff/known-requests";
import type { Rule } from "../../model/decide/decider";
import { type CedarRecord, recordText, valueText } from "../../model/entities/entity";
import type { EntityGraph } from "../../model/entities/graph";
import { describePlace } from "../../model/files/source";
import { printable } from "../../model/text";
import { baseName, type EntityUid, formatUid } from "../../model/uid";
import type { Label } from "../output/labels";
import type { ReportEntity, ReportPolicy } from "./report-data";

export function describeEntity(uid: EntityUid, graph: EntityGraph, label: Label): ReportEntity {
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

export const describeContext = (context: CedarRecord): string =>
  Object.keys(context).length > 0 ? recordText(context) : "";

export function describeRule({ name, description, place, template, text }: Rule): ReportPolicy {
  const filled = template ? `, from the template ${template.name} in ${describePlace(template.place)}` : "";
  return {
    name: printable(name),
    description: description && printable(description),
    origin: printable(describePlace(place) + filled),
    text: text.replaceAll("\t", "  ").split("\n").map(printable).join("\n"),
  };
}

/** Returns notes on what the report leaves out, so that a reader does not take it to cover more than it does. */
export function coverageNotes(
  axes: readonly ActionAxes[],
  sources: readonly string[],
  { hasBase, hasStore }: { hasBase: boolean; hasStore: boolean },
): string[] {
  const about = (actions: readonly ActionAxes[], note: string): string[] =>
    actions.length > 0 ? [`${note}: ${actions.map(({ action }) => formatUid(action.uid)).join(", ")}.`] : [];
  return [
    hasStore
      ? `This report covers only the principals and resources in ${sources.join(", ")} and in the store's links. Others may have access too. It is worked out from the policy files, with the grants that applications made in the store.`
      : `This report covers only the principals and resources in ${sources.join(", ")}. Others may have access too. It is worked out from the policy files, and not read from a live store, so it leaves out grants that applications made there.`,
    ...(hasBase
      ? [
          "Gains and losses come from changes to the policies and the schema: both versions are asked about today's principals and resources.",
        ]
      : []),
    ...about(
      axes.filter((axis) => axis.action.context.attributes.size > 0 && !axis.lacksContext),
      "These actions depend on the circumstances of a request, and are shown only for those in the decision tables",
    ),
    ...about(
      axes.filter((axis) => axis.lacksContext),
      "These actions depend on the circumstances of a request, which no decision table gives, so their results prove little",
    ),
    ...about(
      axes.filter((axis) => !isAsked(axis)),
      "These actions are left out, since no known principal or resource fits them",
    ),
  ].map(printable);
}

export function isAsked({ principals, resources }: ActionAxes): boolean {
  return principals.length > 0 && resources.length > 0;
}
