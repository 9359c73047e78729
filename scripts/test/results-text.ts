import { describeDecision, type Result } from "../../analysis/tables/run-tables";
import { describePlace } from "../../model/files/source";
import { count, printable } from "../../model/text";
import { describeQuestion, type Label, labelsFor } from "../output/labels";
import type { ExplainCommand } from "./explain-command";
import { drawMatrix } from "./results-matrix";
import { byTable, tally } from "./tally";

const MOST_LISTED = 40;
const MOST_FAILURES = 200;

/** Each table as a matrix or a list, and then each failure. */
export function describeResults(results: readonly Result[], explain?: ExplainCommand): string {
  const label = labelsFor(results.map((result) => result.case));
  const tables = [...byTable(results)].map(([{ path }, own]) => {
    const body = drawMatrix(own, label) ?? (own.length <= MOST_LISTED ? listCases(own, label) : undefined);
    return `${printable(path)}: ${count(own.length, "case")}${body ? `\n\n${body}` : ""}`;
  });
  const failed = results.filter(({ failure }) => failure !== undefined);
  const unlisted = failed.length - MOST_FAILURES;
  return [
    ...tables,
    ...failed.slice(0, MOST_FAILURES).map((result) => describeFailure(result, label, explain)),
    ...(unlisted > 0 ? [`${count(unlisted, "more failure")}: --format json lists them all`] : []),
  ].join("\n\n");
}

export function describeTally(results: readonly Result[]): string {
  const { passed, failed } = tally(results);
  return `${passed} passed, ${failed} failed`;
}

function listCases(results: readonly Result[], label: Label): string {
  const lines = results.map(({ case: asked, answer, failure }) => {
    const title = asked.name ?? describeQuestion(asked, label);
    return `  ${failure ? "FAIL" : "ok  "}  ${title}: ${describeDecision(answer.decision, answer.by)}`;
  });
  return lines.map(printable).join("\n");
}

function describeFailure(result: Result, label: Label, explain?: ExplainCommand): string {
  const { case: asked, answer, failure } = result;
  const lines = [
    `FAIL ${describeQuestion(asked, label)}${asked.name ? ` (${asked.name})` : ""}`,
    `  ${describePlace(asked.place)}: ${failure}`,
    ...answer.errors.map((error) => `  ${error}`),
    ...(explain ? [`  ${explain(result)}`] : []),
  ];
  return lines.map(printable).join("\n");
}
