/** The options of a command that runs tables, and the printing of its results. */

import type { Command } from "commander";
import { type CaseResult, tally } from "../../analysis/tables/run-tables";
import { printableJson } from "../../model/text";
import { STATUS } from "../cli/failure";
import { DEFAULT_TABLES } from "../cli/inputs";
import { type CommonOptions, entitiesOption, subcommand } from "../cli/options";
import { placeAsJson, questionAsJson } from "../output/labels";
import { print } from "../output/terminal";
import { writeWhole } from "../output/write-files";
import { coverageAsJson, describeCoverage, describeShortfall, type GatedCoverage } from "./coverage-formats";
import { explainCommand } from "./explain-command";
import { resultsAsJunit } from "./results-junit";
import { resultsAsMarkdown } from "./results-markdown";
import { describeResults, describeTally } from "./results-text";

const PIECES_A_WRITE = 100;

/** Prints the results of a run, and sets the exit status by them. */
export function reportResults(
  results: readonly CaseResult[],
  options: TableOptions,
  coverage?: GatedCoverage,
): void {
  const explain = explainCommand(options);
  // Each format gives its text in pieces of whole lines, so that a large run is printed without being held as one
  // string.
  const formats: Record<TableOptions["format"], () => Iterable<string>> = {
    text: () => [
      `${describeResults(results, explain)}\n\n${describeTally(results)}`,
      ...(coverage ? ["", describeCoverage(coverage)] : []),
    ],
    json: () => resultsAsJson(results, coverage && coverageAsJson(coverage)),
    junit: () => resultsAsJunit(results, explain, coverage),
    markdown: () => [resultsAsMarkdown(results, explain, coverage)],
  };
  const { format, out } = options;
  const write = (): void => {
    if (out !== undefined) writeWhole(out, [...formats[format](), ""].join("\n"));
  };
  // With JSON the file is written first, so that a failure leaves only the error on standard output. In other formats
  // the results are printed first, so that a person still sees them.
  if (format === "json") write();
  printPieces(formats[out === undefined ? format : "text"]());
  const isShort = coverage && describeShortfall(coverage);
  if (tally(results).failed > 0 || isShort) process.exitCode = STATUS.findings;
  if (format !== "json") write();
}

function printPieces(pieces: Iterable<string>): void {
  const batch: string[] = [];
  for (const piece of pieces) {
    if (batch.length === PIECES_A_WRITE) print(batch.splice(0).join("\n"));
    batch.push(piece);
  }
  print(batch.join("\n"));
}

const FORMATS = ["junit", "markdown"] as const;

export interface TableOptions extends CommonOptions<(typeof FORMATS)[number]> {
  readonly entities?: string;
  readonly out?: string;
}

/** A subcommand that runs tables and reports their results. */
export function tableCommand(name: string, summary: string): Command {
  return subcommand(name, summary, FORMATS)
    .argument("[tables...]", `CSV or YAML tables, or folders of them (default: ${DEFAULT_TABLES})`)
    .option("--out <file>", "write the results to this file in --format, and print them as text")
    .addOption(entitiesOption());
}

/**
 * Programs read this output, so a field may be added but never changed. Results are yielded one at a time, since the
 * whole text would take more memory than the run.
 */
function* resultsAsJson(results: readonly CaseResult[], more?: object): Generator<string> {
  yield printableJson({ ...tally(results), ...more, results: [] }, 2).slice(0, -"]\n}".length);
  for (const [index, result] of results.entries()) {
    const text = printableJson(resultAsJson(result), 2).replace(/^/gm, "    ");
    yield index < results.length - 1 ? `${text},` : text;
  }
  yield "  ]\n}";
}

function resultAsJson({ case: asked, answer, failure }: CaseResult): object {
  return {
    name: asked.name,
    ...questionAsJson(asked),
    expect: asked.expect,
    decision: answer.decision,
    by: answer.by ?? [],
    errors: answer.errors,
    passed: failure === undefined,
    failure,
    ...placeAsJson(asked.place),
  };
}
