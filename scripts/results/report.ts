import type { Result } from "../../model/tables/run";
import { printableJson } from "../../model/text";
import { STATUS } from "../cli/failure";
import { print } from "../cli/output";
import { writeWhole } from "../cli/write";
import type { TableOptions } from "./command";
import { coverageAsJson, describeCoverage, describeShortfall, type GatedCoverage } from "./coverage";
import { explainCommand } from "./explain-command";
import { resultsAsJson } from "./json";
import { resultsAsJunit } from "./junit";
import { resultsAsMarkdown } from "./markdown";
import { tally } from "./tally";
import { describeResults, describeTally } from "./text";

/** Prints the results of a run, and sets the exit status by them. */
export function reportResults(
  results: readonly Result[],
  options: TableOptions,
  coverage?: GatedCoverage,
): void {
  const explain = explainCommand(options);
  const formats: Record<TableOptions["format"], () => string> = {
    text: () =>
      [describeResults(results, explain), describeTally(results), coverage ? describeCoverage(coverage) : []]
        .flat()
        .join("\n\n"),
    json: () => printableJson({ ...resultsAsJson(results), ...(coverage && coverageAsJson(coverage)) }, 2),
    junit: () => resultsAsJunit(results, explain, coverage),
    markdown: () => resultsAsMarkdown(results, explain, coverage),
  };
  const { format, out } = options;
  print(formats[out === undefined ? format : "text"]());
  if (tally(results).failed > 0 || (coverage && describeShortfall(coverage)))
    process.exitCode = STATUS.findings;
  if (out !== undefined) writeWhole(out, `${formats[format]()}\n`);
}
