import type { Command } from "commander";
import { DEFAULT_TABLES } from "../cli/inputs";
import { type CommonOptions, entitiesOption, subcommand } from "../cli/options";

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
