/** What `avp diff` prints. */

import type { Difference } from "../../analysis/diff/compare";
import type { Edit } from "../../analysis/diff/edits";
import type { Answer } from "../../model/decide/decider";
import { printable } from "../../model/text";
import { describeQuestion, type Label, labelsFor } from "../output/labels";
import { code, fitted, shortened, table } from "../output/markup";
import { placeAsJson, questionAsJson } from "../test/results-json";
import {
  type Changes,
  caveats,
  describeEdit,
  describeUncompared,
  headline,
  sectionsOf,
  UNCOMPARED,
  WITHOUT_EFFECT,
} from "./changes";

function labelsOf({ gained, lost, uncertain }: Changes): Label {
  return labelsFor([gained, lost, uncertain].flat().map(({ question }) => question));
}

export function changesAsText(changes: Changes): string {
  const label = labelsOf(changes);
  const sections = sectionsOf(changes, printable).map(({ heading, groups }) => [
    `${heading}:`,
    ...groups.flatMap(([reason, differences]) => [
      `  ${reason}`,
      ...differences.map(({ question }) => `    ${describeQuestion(question, label)}`),
    ]),
  ]);
  const idle = changes.withoutEffect.map((edit) => `  ${describeEdit(edit, printable)}`);
  const unknown = changes.uncompared.map((edit) => `  ${describeUncompared(edit, printable)}`);
  return [
    [headline(changes, printable)],
    ...sections,
    ...(unknown.length > 0 ? [[`${UNCOMPARED}:`, ...unknown]] : []),
    ...(idle.length > 0 ? [[`${WITHOUT_EFFECT}:`, ...idle]] : []),
    caveats(changes, printable),
  ]
    .map((lines) => lines.join("\n"))
    .join("\n\n");
}

/** Each reason's list is shortened on its own, so that a sweeping change does not push a small one out. */
export function changesAsMarkdown(changes: Changes): string {
  const label = labelsOf(changes);
  const sections = sectionsOf(changes, code);
  const idle = changes.withoutEffect.map((edit) => `- ${describeEdit(edit, code)}`);
  const unknown = changes.uncompared.map((edit) => `- ${describeUncompared(edit, code)}`);
  const list = (heading: string, items: readonly string[], most: number): string[] =>
    items.length > 0 ? [`### ${heading}`, shortened(items, most, (shown) => shown.join("\n"))] : [];
  const requests = (differences: readonly Difference[]): string => {
    const contexts = differences.map(({ question }) => JSON.stringify(question.context));
    const hasContext = contexts.some((context) => context !== "{}");
    const rows = differences.map(({ question: { principal, action, resource } }, index) =>
      [...[principal, action, resource].map(label), ...(hasContext ? [contexts[index] ?? ""] : [])].map(code),
    );
    return table(["Principal", "Action", "Resource", ...(hasContext ? ["Context"] : [])], rows);
  };
  return fitted((most) =>
    [
      `## ${headline(changes, code)}`,
      ...sections.flatMap(({ heading, groups }) => [
        `### ${heading}`,
        shortened(groups, most * 10, (shown) =>
          shown
            .map(([reason, own]) => `Because ${reason}:\n\n${shortened(own, most, requests)}`)
            .join("\n\n"),
        ),
      ]),
      ...list(UNCOMPARED, unknown, most),
      ...list(WITHOUT_EFFECT, idle, most),
      ...caveats(changes, code).map((caveat) => `> ${caveat}`),
    ].join("\n\n"),
  );
}

export function changesAsJson(changes: Changes): object {
  const { base, total, gained, lost, uncertain, uncompared, withoutEffect } = changes;
  return {
    base,
    requests: total,
    gained: gained.map(differenceAsJson),
    lost: lost.map(differenceAsJson),
    uncertain: uncertain.map(differenceAsJson),
    withoutEffect: withoutEffect.map(editAsJson),
    uncompared: uncompared.map((edit) => ({ ...editAsJson(edit), reason: edit.reason })),
    notes: caveats(changes, String),
  };
}

function editAsJson({ name, kind, change, place }: Edit): object {
  return { policy: name, kind, change, ...placeAsJson(place) };
}

function differenceAsJson({ question, before, after, causes }: Difference): object {
  const answerAsJson = (answer?: Answer): object | null =>
    answer ? { decision: answer.decision, by: answer.by, errors: answer.errors } : null;
  return {
    ...questionAsJson(question),
    by: causes.map(({ rule }) => rule.name),
    before: answerAsJson(before),
    after: answerAsJson(after),
  };
}
