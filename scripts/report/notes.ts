import type { ActionAxes } from "../../analysis/diff/known-requests";
import { printable } from "../../model/text";
import { formatUid } from "../../model/uid";

/** What a reader could wrongly take the report to cover. */
export function coverageNotes(
  axes: readonly ActionAxes[],
  sources: readonly string[],
  hasBase: boolean,
): string[] {
  const about = (actions: readonly ActionAxes[], note: string): string[] =>
    actions.length > 0 ? [`${note}: ${actions.map(({ action }) => formatUid(action.uid)).join(", ")}.`] : [];
  return [
    `This report covers only the principals and resources in ${sources.join(", ")}. Others may have access too. It is worked out from the policy files, and not read from a live store, so it leaves out grants that applications made there.`,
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
