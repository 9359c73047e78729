import { EmbeddedDecider } from "../../model/decide/embedded";
import { runTables } from "../../model/tables/run";
import { DEFAULT_TABLES, readModelAndTables } from "../cli/inputs";
import { type CommonOptions, entitiesOption, examples, subcommand } from "../cli/options";
import { showProgress } from "../cli/progress";
import { reportResults } from "../results/report";

interface TestOptions extends CommonOptions {
  readonly entities?: string;
}

export const command = subcommand("test", "Run decision tables on embedded Cedar.")
  .argument("[tables...]", `CSV or YAML tables, or folders of them (default: ${DEFAULT_TABLES})`)
  .addOption(entitiesOption())
  .addHelpText("after", examples("avp test", "avp test access.csv --entities entities.json --format json"))
  .action(test);

async function test(paths: string[], options: TestOptions): Promise<void> {
  const { model, tables } = readModelAndTables(paths, options);
  reportResults(await runTables(tables, new EmbeddedDecider(model), showProgress("Deciding")), options);
}
