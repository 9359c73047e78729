import { Option } from "commander";
import { byTable, type CaseResult, runEmbedded } from "../../analysis/tables/run-tables";
import type { Table } from "../../analysis/tables/table";
import type { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import { CALLS_PER_SECOND } from "../../model/service-rules";
import { type StoreFlags, withStore, withStoreOptions } from "../aws/connect";
import { DEFAULT_ROUTES } from "../cli/api-inputs";
import { CouldNotRun } from "../cli/failure";
import { type CommandModel, readModelAndTables, readModelFiles } from "../cli/inputs";
import { examples, numberFrom } from "../cli/options";
import { deployedValues, namedValues, partsOfStore, type StorePart } from "../cli/stack-model";
import { refuseToReplaceInput } from "../output/write-files";
import { findRoutes } from "../smoke/find-routes";
import { smokeApi, warnOfSkipped } from "../smoke/smoke-api";
import { smokeStore } from "../smoke/smoke-store";
import { readTokens } from "../smoke/tokens-file";
import { reportResults, type TableOptions, tableCommand } from "../test/report-results";

interface SmokeOptions extends TableOptions, StoreFlags {
  readonly wait: number;
  readonly rate: number;
  readonly api?: string;
  readonly tokens?: string;
  readonly routes?: string;
  readonly allowWrites?: boolean;
}

export const command = withStoreOptions(
  tableCommand("smoke", "Run decision tables on a deployed store, or on a protected API."),
)
  .option("--wait <seconds>", "how long a fresh deploy may take to settle", numberFrom(0), 10)
  .option(
    "--rate <calls>",
    "decisions a second, a share of the store's quota",
    numberFrom(0.1),
    CALLS_PER_SECOND.decisions / 2,
  )
  .optionsGroup("Over HTTP:")
  .addOption(
    new Option("--api <url>", "send the cases to this API, with its stage if it has one").conflicts([
      "store",
      "wait",
    ]),
  )
  .option("--tokens <file>", "JSON or YAML that maps each principal to its token")
  .option("--routes <file>", `the authorizer's routes (default: ${DEFAULT_ROUTES}, or else the stack's)`)
  .option("--allow-writes", "also send methods other than GET and HEAD, which the backend will carry out")
  .addHelpText(
    "after",
    examples(
      "avp smoke",
      "avp smoke access.csv --store PSEXAMPLEabcdefg111111",
      "avp smoke --stack financial-app-prod --wait 30",
      "avp smoke access.csv --api https://api.example.com --tokens tokens.json",
    ),
  )
  .action(smoke);

async function smoke(paths: string[], options: SmokeOptions): Promise<void> {
  const { model, tables: all } = readModelAndTables(paths, options, (_, findings) =>
    readLocalModel(options, findings),
  );
  const tables = await withoutLinkedCases(all, model);
  refuseToReplaceInput(options.out);
  const results =
    options.api === undefined
      ? await onStore(model, tables, options)
      : await onApi(options.api, model, tables, options);
  reportResults(results, options);
}

/** Smoke writes nothing to the store, so it leaves out each case whose result rests on a link of the table's own. */
async function withoutLinkedCases(tables: readonly Table[], model: Model): Promise<Table[]> {
  const results = await runEmbedded(
    tables.filter(({ links }) => links.length > 0),
    model,
  );
  const linked = results.filter(({ case: asked, table: { links }, answer: { by = [], errors } }) => {
    const deciding = links.filter(({ name }) => by.includes(name)).length;
    const fails = links.some(({ name }) => errors.some((error) => error.startsWith(`${name}: `)));
    return fails || (deciding > 0 && (deciding === by.length || asked.by !== undefined));
  });
  for (const own of byTable(linked).values())
    warnOfSkipped(
      own.map((result) => result.case),
      "the table's own links decide there, and smoke writes nothing",
    );
  const skipped = new Set(linked.map((result) => result.case));
  const left = tables
    .map((table) => ({ ...table, cases: table.cases.filter((each) => !skipped.has(each)) }))
    .filter(({ cases }) => cases.length > 0);
  if (left.length === 0)
    throw new CouldNotRun("no case is left to run", "add one that needs no link of the table's own");
  return left;
}

/**
 * The store's own policies make the decisions, so the local ones are read leniently. They are needed only to name
 * links, and the stack only for its paths and values.
 */
function readLocalModel(flags: SmokeOptions, findings: Findings): CommandModel | undefined {
  const part = partUnderTest(flags);
  const paths = part && {
    schema: part.record.schema ?? flags.schema,
    policies: part.record.policies ?? flags.policies,
    links: part.record.links,
  };
  const value = { ...(part && namedValues(part.record, deployedValues(part, findings))), ...flags.value };
  return readModelFiles(
    { ...flags, ...paths, ...flags.typed, value, allowEmpty: true, validation: "OFF" },
    findings,
  );
}

/**
 * Returns nothing if the flags do not lead to exactly one store of a stack. The flags alone then say which files to
 * read.
 */
function partUnderTest(flags: SmokeOptions): StorePart | undefined {
  try {
    return flags.store !== undefined && flags.stack === undefined
      ? undefined
      : partsOfStore(flags.stack, flags)[0];
  } catch (error) {
    if (error instanceof CouldNotRun) return undefined;
    throw error;
  }
}

function onStore({ links }: Model, tables: readonly Table[], options: SmokeOptions): Promise<CaseResult[]> {
  if ((options.tokens ?? options.routes ?? options.allowWrites) !== undefined) {
    throw new CouldNotRun("--tokens, --routes and --allow-writes are for an API", "add --api URL");
  }
  return withStore(options, ({ api, record, related }) => {
    const inline = [record, ...related].flatMap((each) => each?.inlineLinks ?? []);
    return smokeStore(api, tables, [...links, ...inline], options.wait);
  });
}

function onApi(
  url: string,
  { schema, values }: Model,
  tables: readonly Table[],
  options: SmokeOptions,
): Promise<CaseResult[]> {
  const { tokens, allowWrites = false, rate } = options;
  if (tokens === undefined) throw new CouldNotRun("--api needs the principals' tokens", "add --tokens FILE");
  const routes = findRoutes(schema, options);
  const tokenOf = readTokens(tokens, values);
  refuseToReplaceInput(options.out);
  return smokeApi(tables, { url, routes, tokenOf, allowsWrites: allowWrites, rate });
}
