/** What `avp diff` prints. */

import { describeStop, STOP_KINDS, type Stop } from "../../analysis/deploy/deploy-stops";
import type { Cause, Comparison } from "../../analysis/diff/compare";
import type { Edit } from "../../analysis/diff/edits";
import type { ActionAxes } from "../../analysis/diff/known-requests";
import type { Uncompared } from "../../analysis/diff/uncompared";
import type { ChangeProof } from "../../analysis/prove/prove-change";
import { groupBy } from "../../model/collections";
import type { Answer } from "../../model/decide/decider";
import { describePlace } from "../../model/files/source";
import { count, printable } from "../../model/text";
import { formatUid } from "../../model/uid";
import { type LogSummary, nameOf } from "../logs/log-summary";
import type { LoggedDifference as Difference } from "../logs/replay-log";
import {
  contextText,
  describeQuestion,
  type Label,
  labelsFor,
  placeAsJson,
  questionAsJson,
} from "../output/labels";
import { code, fitted, shortened, table } from "../output/markup";
import { LongList } from "../output/terminal";
import { type ApiReview, describeApiChange } from "./api-review";
import { type DescribedProof, describeProof, proofAsJson } from "./change-proof";

function labelsOf({ gained, lost, uncertain }: Changes): Label {
  return labelsFor([gained, lost, uncertain].flat().map(({ question }) => question));
}

export function changesAsText(changes: Changes): string {
  const label = labelsOf(changes);
  const sections = sectionsOf(changes, printable).map(({ heading, groups }) => [
    `${heading}:`,
    ...groups.flatMap(([reason, differences]) => [
      `  ${reason}`,
      ...differences.map(
        ({ question, logged }) =>
          `    ${describeQuestion(question, label)}${logged ? ` (${describeLines(logged, printable)})` : ""}`,
      ),
    ]),
  ]);
  const idle = changes.withoutEffect.map((edit) => `  ${describeEdit(edit, printable)}`);
  const stops = describeStops(changes.api.stops, printable).map((line) => `  ${line}`);
  const api = changes.api.changes.map((each) => `  ${describeApiChange(each, printable)}`);
  const unknown = changes.uncompared.map((edit) => `  ${describeUncompared(edit, printable)}`);
  const skipped =
    changes.log
      ?.describeSkipped(printable)
      .flatMap(({ heading, lines }) => [`  ${heading}`, ...lines.map((line) => `    ${line}`)]) ?? [];
  const titled = (heading: string, lines: readonly string[]): string[][] =>
    lines.length > 0 ? [[`${heading}:`, ...lines]] : [];
  return [
    [headline(changes, printable)],
    ...titled(API_CHANGES, api),
    ...sections,
    ...titled(TWO_DEPLOYS, stops),
    ...titled(UNCOMPARED, unknown),
    ...titled(NOT_REPLAYED, skipped),
    ...titled(withoutEffectHeading(changes), idle),
    ...(changes.proof ? [proofAsLines(describeProof(changes.proof, changes.api))] : []),
    caveats(changes, printable),
  ]
    .map((lines) => lines.join("\n"))
    .join("\n\n");
}

function proofAsLines({ verdict, reasons, examples, assumptions }: DescribedProof): string[] {
  return [
    verdict,
    ...reasons.map((reason) => `  Not decided: ${reason}`),
    ...examples.flatMap(({ change, request, facts }) => [
      `  ${change}: ${request}`,
      ...facts.map((fact) => `    where ${fact}`),
    ]),
    assumptions,
  ];
}

function proofAsMarkdown(
  { verdict, reasons, examples, assumptions }: DescribedProof,
  most: number,
): string[] {
  const items = [
    ...reasons.map((reason) => `- Not decided: ${code(reason)}`),
    ...examples.map(({ change, request, facts }) =>
      [`- ${change}: ${code(request)}`, ...facts.map((fact) => `  - where ${code(fact)}`)].join("\n"),
    ),
  ];
  return [
    `**${verdict}**`,
    ...(items.length > 0 ? [shortened(items, most, (shown) => shown.join("\n"))] : []),
    assumptions,
  ];
}

/**
 * Each reason's list is shortened separately, so that a sweeping change does not push a small one out of the comment.
 */
export function changesAsMarkdown(changes: Changes): string {
  const label = labelsOf(changes);
  const sections = sectionsOf(changes, code);
  const idle = changes.withoutEffect.map((edit) => `- ${describeEdit(edit, code)}`);
  const unknown = changes.uncompared.map((edit) => `- ${describeUncompared(edit, code)}`);
  const skipped =
    changes.log
      ?.describeSkipped(code)
      .map(({ heading, lines }) => [`- ${heading}`, ...lines].join("\n  - ")) ?? [];
  const list = (heading: string, items: readonly string[], most: number): string[] =>
    items.length > 0 ? [`### ${heading}`, shortened(items, most, (shown) => shown.join("\n"))] : [];
  const requests = (differences: readonly Difference[]): string => {
    const contexts = differences.map(({ question }) => contextText(question.context));
    const hasContext = contexts.some((context) => context !== "{}");
    const rows = differences.map(({ question: { principal, action, resource }, logged }, index) => [
      ...[...[principal, action, resource].map(label), ...(hasContext ? [contexts[index] ?? ""] : [])].map(
        code,
      ),
      ...(logged ? [describeLines(logged, code)] : []),
    ]);
    return table(
      [
        "Principal",
        "Action",
        "Resource",
        ...(hasContext ? ["Context"] : []),
        ...(changes.log ? ["In the log"] : []),
      ],
      rows,
    );
  };
  return fitted((most) =>
    [
      `## ${headline(changes, code)}`,
      ...list(
        API_CHANGES,
        changes.api.changes.map((each) => `- ${describeApiChange(each, code)}`),
        most,
      ),
      ...sections.flatMap(({ heading, groups }) => [
        `### ${heading}`,
        shortened(groups, most * 10, (shown) =>
          shown
            .map(([reason, own]) => `Because ${reason}:\n\n${shortened(own, most, requests)}`)
            .join("\n\n"),
        ),
      ]),
      ...list(
        TWO_DEPLOYS,
        describeStops(changes.api.stops, code).map((line) => `- ${line}`),
        most,
      ),
      ...list(UNCOMPARED, unknown, most),
      ...list(NOT_REPLAYED, skipped, most),
      ...list(withoutEffectHeading(changes), idle, most),
      ...(changes.proof ? proofAsMarkdown(describeProof(changes.proof, changes.api), most) : []),
      ...caveats(changes, code).map((caveat) => `> ${caveat}`),
    ].join("\n\n"),
  );
}

export function changesAsJson(changes: Changes): object {
  const { base, total, gained, lost, uncertain, uncompared, withoutEffect } = changes;
  return {
    base,
    requests: total,
    totals: changes.totals,
    gained: new LongList(gained, differenceAsJson),
    lost: new LongList(lost, differenceAsJson),
    uncertain: new LongList(uncertain, differenceAsJson),
    withoutEffect: withoutEffect.map(editAsJson),
    uncompared: uncompared.map((edit) => ({ ...editAsJson(edit), reason: edit.reason })),
    log: changes.log,
    api: changes.api.changes,
    twoDeploys: changes.api.stops.map((stop) => ({
      route: stop.route,
      reason: describeStop(stop),
      first: STOP_KINDS[stop.kind].first,
    })),
    notes: caveats(changes, String),
    proof: changes.proof && proofAsJson(changes.proof),
  };
}

function editAsJson({ name, kind, change, place }: Edit): object {
  return { policy: name, kind, change, ...placeAsJson(place) };
}

function differenceAsJson({ question, before, after, causes, logged }: Difference): object {
  const answerAsJson = (answer?: Answer): object | null =>
    answer ? { decision: answer.decision, by: answer.by, errors: answer.errors } : null;
  return {
    ...questionAsJson(question),
    by: causes.map(({ rule }) => rule.name),
    before: answerAsJson(before),
    after: answerAsJson(after),
    ...logged,
  };
}

// The rest of this file words a comparison, for text and Markdown alike.

/** Makes untrusted text safe for the format. */
type Quote = (untrusted: string) => string;

interface Changes extends Comparison {
  readonly base: string;
  /** The files that the entities came from. */
  readonly sources: readonly string[];
  /** Present if the requests came from a log. */
  readonly log?: LogSummary;
  /** What `--store` added and left out. Empty without that flag. */
  readonly storeNotes: readonly string[];
  readonly proof?: ChangeProof;
  readonly api: ApiReview;
}

interface Section {
  readonly heading: string;
  /** The requests, by the reason that they have in common. */
  readonly groups: readonly (readonly [reason: string, differences: readonly Difference[]])[];
}

const API_CHANGES = "Changes to the API";
const TWO_DEPLOYS = "This change needs two deploys, so its plan will stop";
const NOT_REPLAYED = "These lines were not replayed, so a change could hide in them";
export const UNCOMPARED = "These could not be compared, so someone may have gained or lost";

const withoutEffectHeading = ({ log }: Changes): string =>
  `Changed, with no effect on the ${log ? "replayed requests" : "known entities"}`;

function describeLines(logged: NonNullable<Difference["logged"]>, quote: Quote): string {
  return `${logged.count > 1 ? `${count(logged.count, "time")}, first at ` : ""}${nameOf(logged, quote)}`;
}

/** The headline also names what the proof and the API review found, since "0 gained, 0 lost" alone would hide it. */
function headline(
  { base, total, gained, lost, totals, uncompared, proof, api, log }: Changes,
  quote: Quote,
): string {
  const [gains, losses] = [totals?.gained ?? gained.length, totals?.lost ?? lost.length].map((amount) =>
    amount.toLocaleString("en-US"),
  );
  const unseen = [
    ...(gained.length === 0 && proof?.gains.length ? ["wider"] : []),
    ...(gained.length + lost.length === 0 && proof?.losses.length ? ["narrower"] : []),
  ];
  const parts = [
    unseen.length > 0 &&
      `${unseen.join(" and ")}${unseen.length > 1 ? ", for different requests" : ""}, as the proof shows`,
    gained.length === 0 && unseen.length === 0 && proof?.verdict === "undecided" && "it may be wider",
    total > 0 &&
      (gained.length + lost.length > 0 || unseen.length + api.changes.length === 0) &&
      `${gains} gained, ${losses} lost${log ? ` of ${count(total, "logged request")}` : unseen.length > 0 ? " of the known requests" : ""}`,
    log?.skippedCount && `${count(log.skippedCount, "line")} not replayed`,
    api.changes.length > 0 && `${count(api.changes.length, "change")} to the API`,
    uncompared.length > 0 && `${count(uncompared.length, "change")} not compared`,
  ].filter(Boolean);
  const rest = parts.length > 0 ? `: ${parts.join("; ")}` : "";
  return `Access compared with ${quote(base)}${total === 0 && !log ? ", with no known entities to ask about" : ""}${rest}`;
}

function describeStops(stops: readonly Stop[], quote: Quote): string[] {
  const firsts = [...new Set(stops.map(({ kind }) => STOP_KINDS[kind].first))];
  if (firsts.length === 0) return [];
  return [
    ...stops.map((stop) => quote(describeStop(stop))),
    `First deploy the change, but ${firsts.join(". Also ")}. Then deploy the rest.`,
  ];
}

/** Gains are listed first, because a reviewer must not miss them. */
function sectionsOf({ gained, lost, uncertain }: Changes, quote: Quote): Section[] {
  const lists = {
    Gained: gained,
    Lost: lost,
    "Decided alike, but with errors that could hide a change": uncertain,
  };
  const reasons = new Map<readonly Cause[], string>();
  const reasonOf = (difference: Difference): string => {
    const reason = reasons.get(difference.causes) ?? reasonFor(difference, quote);
    reasons.set(difference.causes, reason);
    return reason;
  };
  return Object.entries(lists)
    .filter(([, differences]) => differences.length > 0)
    .map(([heading, differences]) => ({
      heading,
      groups: [...groupBy(differences, reasonOf)],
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

function describeEdit({ name, kind, change, place }: Edit, quote: Quote): string {
  const what = change === "reworded" ? "only its layout, comments or annotations changed" : change;
  return `${kind} ${quote(name)} (${what}, ${quote(describePlace(place))})`;
}

export function describeUncompared(edit: Uncompared, quote: Quote): string {
  return `${describeEdit(edit, quote)}: ${quote(edit.reason)}`;
}

/** Returns sentences that say what the comparison does not cover. */
function caveats(
  { axes, total, sources, isSchemaChanged, storedData, proof, api, log, storeNotes, totals }: Changes,
  quote: Quote,
): string[] {
  const about = (note: string, holds: (axis: ActionAxes) => boolean): string[] => {
    const names = (total > 0 ? axes : []).filter(holds).map(({ action }) => formatUid(action.uid));
    const more = names.length > 10 ? `, and ${names.length - 10} more` : "";
    return names.length > 0 ? [`${note}: ${names.slice(0, 10).map(quote).join(", ")}${more}.`] : [];
  };
  return [
    ...(log?.caveats(quote) ?? []),
    ...(total > 0 && !log
      ? [
          `${proof ? "The lists cover" : "This covers"} the known entities only: ${count(total, "request")}, made from today's ${sources.map(quote).join(", ")} and the tables' contexts.${proof ? "" : ` Others may gain or lose access too${storeNotes.length > 0 ? "" : ", as may those with links that applications made"}.`}`,
        ]
      : []),
    ...(totals && !log
      ? [
          "Too many requests differ to list them all. The headline counts them, and the lists hold examples for each change.",
        ]
      : []),
    ...storeNotes.map(quote),
    ...api.notes,
    ...(isSchemaChanged ? ["The schema has changed as well."] : []),
    ...storedData.map(({ policy, entityType, attribute, former }) => {
      const still = former.length > 0 ? `, and may still say ${former.map(quote).join(" or ")}` : "";
      return `Warning: ${quote(policy)} restricts by the new attribute ${quote(attribute)}. Stored ${quote(entityType)} entities may lack it${still}, and are not restricted until they are rewritten.`;
    }),
    ...about(
      "Not compared, since no known principal or resource fits them",
      ({ principals, resources }) => principals.length * resources.length === 0,
    ),
    ...about("Asked without the context that they need, since no table has one", (axis) => axis.lacksContext),
  ];
}
