import { CALLS_PER_SECOND } from "../../model/service-rules";
import { readModelAndTables } from "../cli/inputs";
import { examples, numberFrom } from "../cli/options";
import { type StoreFlags, withStore, withStoreOptions } from "../live/connect";
import { smokeStore } from "../live/smoke";
import { type TableOptions, tableCommand } from "../results/command";
import { reportResults } from "../results/report";

interface SmokeOptions extends TableOptions, StoreFlags {
  readonly wait: number;
  readonly rate: number;
}

export const command = withStoreOptions(
  tableCommand("smoke", "Run decision tables on a deployed store. It only reads."),
)
  .option("--wait <seconds>", "how long a fresh deploy may take to settle", numberFrom(0), 10)
  .option(
    "--rate <calls>",
    "decisions a second, a share of the store's quota",
    numberFrom(0.1),
    CALLS_PER_SECOND.decisions / 2,
  )
  .addHelpText(
    "after",
    examples(
      "avp smoke",
      "avp smoke access.csv --store PSEXAMPLEabcdefg111111",
      "avp smoke --stack financial-app-prod --wait 30",
    ),
  )
  .action(smoke);

async function smoke(paths: string[], options: SmokeOptions): Promise<void> {
  // The store has its own policies. The local ones only give links their names.
  const { model, tables } = readModelAndTables(paths, { ...options, allowEmpty: true, validation: "OFF" });
  const results = await withStore(options, ({ api, record }) =>
    smokeStore(api, tables, [...model.links, ...(record?.inlineLinks ?? [])], options.wait),
  );
  reportResults(results, options);
}
