import { EmbeddedDecider } from "../../model/decide/embedded";
import { runTables } from "../../model/tables/run";
import { readModelAndTables } from "../cli/inputs";
import { examples } from "../cli/options";
import { showProgress } from "../cli/progress";
import { type TableOptions, tableCommand } from "../results/command";
import { reportResults } from "../results/report";

export const command = tableCommand("test", "Run decision tables on embedded Cedar.")
  .addHelpText("after", examples("avp test", "avp test access.csv --entities entities.json --format json"))
  .action(test);

async function test(paths: string[], options: TableOptions): Promise<void> {
  const { model, tables } = readModelAndTables(paths, options);
  reportResults(await runTables(tables, new EmbeddedDecider(model), showProgress("Deciding")), options);
}
