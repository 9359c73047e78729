import type { Result } from "../../model/tables/run";
import { STATUS } from "../cli/failure";
import { print, printJson } from "../cli/output";
import type { TableOptions } from "./command";
import { resultsAsJson } from "./json";
import { tally } from "./tally";
import { describeResults, describeTally } from "./text";

/** Prints the results of a run, and sets the exit status by them. */
export function reportResults(results: readonly Result[], { format }: TableOptions): void {
  if (format === "json") printJson(resultsAsJson(results));
  else print(`${describeResults(results)}\n\n${describeTally(results)}`);
  if (tally(results).failed > 0) process.exitCode = STATUS.findings;
}
