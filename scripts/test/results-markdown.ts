import { byTable, type CaseResult, tally } from "../../analysis/tables/run-tables";
import { describePlace } from "../../model/files/source";
import { describeQuestion, labelsFor } from "../output/labels";
import { code, fitted, shortened, table } from "../output/markup";
import { describeScore, describeShortfall, type GatedCoverage, SURVIVOR_LISTS } from "./coverage-formats";
import type { ExplainCommand } from "./explain-command";
import { describeTally } from "./results-text";

export function resultsAsMarkdown(
  results: readonly CaseResult[],
  explain: ExplainCommand,
  coverage?: GatedCoverage,
): string {
  const label = labelsFor(results.map((result) => result.case));
  const totals = [...byTable(results)].map(([{ path }, own]) => {
    const { passed, failed } = tally(own);
    return [code(path), String(passed), failed > 0 ? `**${failed}**` : "0"];
  });
  const failures = results.filter(({ failure }) => failure !== undefined);
  const describeFailure = (result: CaseResult): string => {
    const { case: asked, answer, failure = "" } = result;
    return [
      `- ${code(describeQuestion(asked, label))}${asked.name ? ` (${code(asked.name)})` : ""} at ${code(describePlace(asked.place))}`,
      ...[failure, ...answer.errors, explain(result)].map((line) => `  - ${code(line)}`),
    ].join("\n");
  };
  return fitted((most) =>
    [
      `## Decision tables: ${describeTally(results)}`,
      shortened(totals, most, (rows) => table(["Table", "Passed", "Failed"], rows)),
      ...(failures.length > 0
        ? ["### Failures", shortened(failures, most, (shown) => shown.map(describeFailure).join("\n"))]
        : []),
      ...(coverage ? coverageSections(coverage, most) : []),
    ].join("\n\n"),
  );
}

function coverageSections(coverage: GatedCoverage, most: number): string[] {
  const shortfall = describeShortfall(coverage);
  const lists = SURVIVOR_LISTS.flatMap(({ heading, holds }) => {
    const rows = coverage.survivors
      .filter(holds)
      .map(({ policy, place, change }) => [policy, change, describePlace(place)].map(code));
    if (rows.length === 0) return [];
    return [`${heading}:`, shortened(rows, most, (shown) => table(["Policy", "Change", "Where"], shown))];
  });
  return [`### ${describeScore(coverage)}`, ...(shortfall ? [`**${shortfall}**`] : []), ...lists];
}
