import type { Command } from "commander";
import { DEFAULT_TABLES } from "../cli/inputs";
import { type CommonOptions, entitiesOption, subcommand } from "../cli/options";

export interface TableOptions extends CommonOptions {
  readonly entities?: string;
}

/** A subcommand that runs tables and reports their results. */
export function tableCommand(name: string, summary: string): Command {
  return subcommand(name, summary)
    .argument("[tables...]", `CSV or YAML tables, or folders of them (default: ${DEFAULT_TABLES})`)
    .addOption(entitiesOption());
}
