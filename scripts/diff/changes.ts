/** A comparison as a reviewer reads it, whatever the format. */

import type { Cause, Comparison, Difference } from "../../analysis/diff/compare";
import type { Edit } from "../../analysis/diff/edits";
import type { ActionAxes } from "../../analysis/diff/known-requests";
import type { Uncompared } from "../../analysis/diff/uncompared";
import { groupBy } from "../../model/collections";
import { describePlace } from "../../model/files/source";
import { count } from "../../model/text";
import { formatUid } from "../../model/uid";

/** Makes untrusted text safe for the format. */
type Quote = (untrusted: string) => string;

export interface Changes extends Comparison {
  readonly base: string;
  /** The files that the entities came from. */
  readonly sources: readonly string[];
}

interface Section {
  readonly heading: string;
  /** The requests, by the reason that they have in common. */
  readonly groups: readonly (readonly [reason: string, differences: readonly Difference[]])[];
}

export const WITHOUT_EFFECT = "Changed, with no effect on the known entities";
export const UNCOMPARED = "These could not be compared, so someone may have gained or lost";

export function headline({ base, gained, lost, uncompared }: Changes, quote: Quote): string {
  const [gains, losses] = [gained, lost].map(({ length }) => length.toLocaleString("en-US"));
  const rest = uncompared.length > 0 ? `, ${count(uncompared.length, "change")} not compared` : "";
  return `Access compared with ${quote(base)}: ${gains} gained, ${losses} lost${rest}`;
}

/** Gains first, since they are what a review must not miss. */
export function sectionsOf({ gained, lost, uncertain }: Changes, quote: Quote): Section[] {
  const lists = {
    Gained: gained,
    Lost: lost,
    "Decided alike, but with errors that could hide a change": uncertain,
  };
  return Object.entries(lists)
    .filter(([, differences]) => differences.length > 0)
    .map(([heading, differences]) => ({
      heading,
      groups: [...groupBy(differences, (difference) => reasonFor(difference, quote))],
    }));
}

function reasonFor({ before, after, causes }: Difference, quote: Quote): string {
  return [
    ...(before && after ? [] : [`the schema ${after ? "now has" : "no longer has"} this request`]),
    ...causes.map((cause) => describeCause(cause, quote)),
    ...(before?.errors ?? []).map((error) => `before, Cedar skipped ${quote(error)}`),
    ...(after?.errors ?? []).map((error) => `now Cedar skips ${quote(error)}`),
  ].join("; ");
}

function describeCause({ rule, verb, edits }: Cause, quote: Quote): string {
  const details = edits.map(
    ({ name, change, place }) =>
      `${name === rule.name ? "" : `its template ${quote(name)} `}${change}, ${quote(describePlace(place))}`,
  );
  return `${quote(rule.name)} ${verb} (${details.join("; ") || `unchanged, ${quote(describePlace(rule.place))}`})`;
}

export function describeEdit({ name, kind, change, place }: Edit, quote: Quote): string {
  const what = change === "reworded" ? "only its layout, comments or annotations changed" : change;
  return `${kind} ${quote(name)} (${what}, ${quote(describePlace(place))})`;
}

export function describeUncompared(edit: Uncompared, quote: Quote): string {
  return `${describeEdit(edit, quote)}: ${quote(edit.reason)}`;
}

/** What a reader could wrongly take the comparison to cover. */
export function caveats({ axes, total, sources, isSchemaChanged }: Changes, quote: Quote): string[] {
  const about = (note: string, holds: (axis: ActionAxes) => boolean): string[] => {
    const names = axes.filter(holds).map(({ action }) => formatUid(action.uid));
    const more = names.length > 10 ? `, and ${names.length - 10} more` : "";
    return names.length > 0 ? [`${note}: ${names.slice(0, 10).map(quote).join(", ")}${more}.`] : [];
  };
  return [
    `This covers the known entities only: ${count(total, "request")}, made from today's ${sources.map(quote).join(", ")} and the tables' contexts. Others may gain or lose access too, as may those with links that applications made.`,
    ...(isSchemaChanged ? ["The schema has changed as well."] : []),
    ...about(
      "Not compared, since no known principal or resource fits them",
      ({ principals, resources }) => principals.length * resources.length === 0,
    ),
    ...about("Asked without the context that they need, since no table has one", (axis) => axis.lacksContext),
  ];
}
