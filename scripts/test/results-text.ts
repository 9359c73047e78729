import { byTable, type CaseResult, describeDecision, tally } from "../../analysis/tables/run-tables";
import { describePlace } from "../../model/files/source";
import { count, printable } from "../../model/text";
import { describeQuestion, type Label, labelsFor } from "../output/labels";
import type { ExplainCommand } from "./explain-command";

const MOST_LISTED = 40;
const MOST_FAILURES = 200;

/** Shows each table as a matrix or a list, followed by the details of each failure. */
export function describeResults(results: readonly CaseResult[], explain?: ExplainCommand): string {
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

export function describeTally(results: readonly CaseResult[]): string {
  const { passed, failed } = tally(results);
  return `${passed} passed, ${failed} failed`;
}

function listCases(results: readonly CaseResult[], label: Label): string {
  const lines = results.map(({ case: asked, answer, failure }) => {
    const title = asked.name ?? describeQuestion(asked, label);
    return `  ${failure ? "FAIL" : "ok  "}  ${title}: ${describeDecision(answer.decision, answer.by)}`;
  });
  return lines.map(printable).join("\n");
}

export function describeFailure(result: CaseResult, label: Label, explain?: ExplainCommand): string {
  const { case: asked, answer, failure } = result;
  const lines = [
    `FAIL ${describeQuestion(asked, label)}${asked.name ? ` (${asked.name})` : ""}`,
    `  ${describePlace(asked.place)}: ${failure}`,
    ...answer.errors.map((error) => `  ${error}`),
    ...(explain ? [`  ${explain(result)}`] : []),
  ];
  return lines.map(printable).join("\n");
}

const MOST_CELLS = 600;
const WIDTH = 100;
const CELL_WIDTH = "ALLOW!".length;

/**
 * Draws a row for each principal, and a column for each resource and action. Returns nothing if the results make no
 * readable grid.
 */
function drawMatrix(results: readonly CaseResult[], label: Label): string | undefined {
  if (results.length > MOST_CELLS) return undefined;
  const axis = (part: "principal" | "action" | "resource"): string[] => [
    ...new Set(results.map((result) => label(result.case[part]))),
  ];
  const [principals, actions, resources] = [axis("principal"), axis("action"), axis("resource")];
  const cells = new Map(
    results.map((result) => {
      const { principal, action, resource } = result.case;
      return [[principal, action, resource].map(label).join("\n"), mark(result)];
    }),
  );
  const isDense = cells.size * 2 > principals.length * actions.length * resources.length;
  if (cells.size < results.length || !isDense || cells.size < 4) return undefined;

  const across = (texts: readonly string[]): string =>
    texts.map((text, index) => text.padEnd(Math.max(CELL_WIDTH, actions[index]?.length ?? 0))).join(" ");
  const first = block(["", "", ...principals]);
  const blocks = resources.map((resource) =>
    block([
      resource,
      across(actions),
      ...principals.map((principal) =>
        across(actions.map((action) => cells.get([principal, action, resource].join("\n")) ?? "")),
      ),
    ]),
  );
  return inBands(first, blocks)
    .map((band) =>
      first.map((_, row) => `  ${band.map((each) => each[row]).join("  ")}`.trimEnd()).join("\n"),
    )
    .join("\n\n");
}

/** Capitals make what is allowed stand out, with no need of colour. */
function mark({ answer, failure }: CaseResult): string {
  return (answer.decision === "ALLOW" ? "ALLOW" : "deny") + (failure ? "!" : "");
}

function block(lines: readonly string[]): string[] {
  const width = Math.max(...lines.map(({ length }) => length));
  return lines.map((line) => line.padEnd(width));
}

/** Groups the blocks into bands that fit the page's width. Each band starts with `first`, the column of principals. */
function inBands(first: string[], blocks: readonly string[][]): string[][][] {
  const widthOf = (band: readonly string[][]): number =>
    band.reduce((sum, [line = ""]) => sum + line.length + 2, 0);
  const bands: string[][][] = [];
  for (const next of blocks) {
    const band = bands.at(-1);
    if (band && widthOf([...band, next]) <= WIDTH) band.push(next);
    else bands.push([first, next]);
  }
  return bands;
}
