import { Option } from "commander";
import { measureCoverage } from "../../analysis/coverage/coverage";
import { runEmbedded } from "../../analysis/tables/run-tables";
import { readModelAndTables } from "../cli/inputs";
import { examples, numberFrom } from "../cli/options";
import { showProgress } from "../output/terminal";
import { refuseToReplaceInput } from "../output/write-files";
import { FIRST_TABLE, writeFirstTable } from "../test/first-table";
import { reportResults, type TableOptions, tableCommand } from "../test/report-results";

interface TestOptions extends TableOptions {
  readonly coverage?: boolean;
  readonly minCoverage?: number;
  readonly init?: boolean;
}

export const command = tableCommand("test", "Run decision tables on embedded Cedar.")
  .option("--coverage", "also change each policy in small ways, and list the changes that no case notices")
  .option("--min-coverage <percent>", "as --coverage, and fail below this percentage", numberFrom(0, 100))
  .addOption(
    new Option("--init", `write the table from today's decisions (default: ${FIRST_TABLE})`).conflicts([
      "coverage",
      "minCoverage",
    ]),
  )
  .addHelpText(
    "after",
    examples(
      "avp test",
      "avp test access.csv --entities entities.json --format json",
      "avp test --min-coverage 100 --format junit --out junit.xml",
      "avp test --init access.yaml --entities entities.json",
    ),
  )
  .action((paths: string[], options: TestOptions) => (options.init ? writeFirstTable : test)(paths, options));

async function test(paths: string[], options: TestOptions): Promise<void> {
  const { model, tables } = readModelAndTables(paths, options);
  refuseToReplaceInput(options.out);
  const results = await runEmbedded(tables, model, showProgress("Deciding"));
  const least = options.minCoverage;
  const coverage =
    options.coverage || least !== undefined
      ? { ...measureCoverage(model, tables, showProgress("Changing policies")), least }
      : undefined;
  reportResults(results, options, coverage);
}
