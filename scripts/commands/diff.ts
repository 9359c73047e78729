import { Option } from "commander";
import { type Comparison, compareModels } from "../../analysis/diff/compare";
import { LIMITS } from "../../model/limits";
import type { StoreFlags } from "../aws/connect";
import { storeLinksOption, withStoreLinks } from "../aws/store-links";
import { routesOption } from "../cli/api-inputs";
import { CouldNotRun, STATUS } from "../cli/failure";
import { reading, readModel } from "../cli/inputs";
import { NO_SAMPLE, readModelAndSample, withSampleOptions } from "../cli/known-inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { reviewApi } from "../diff/api-review";
import { baseOption, loadBaseModel, proofOption } from "../diff/base-model";
import { changesAsJson, changesAsMarkdown, changesAsText } from "../diff/change-formats";
import { proveAgainst } from "../diff/change-proof";
import type { LogSummary } from "../logs/log-summary";
import { replayLog } from "../logs/replay-log";
import { print, printLongJson, showProgress } from "../output/terminal";

interface DiffOptions extends CommonOptions<"markdown">, StoreFlags {
  readonly log?: string;
  readonly base: string;
  readonly entities?: string;
  readonly routes?: string;
  readonly proof: boolean;
  readonly strict?: boolean;
}

export const command = withSampleOptions(
  subcommand("diff", "List who gains and who loses access, compared with another version.", ["markdown"]),
)
  .addOption(baseOption().makeOptionMandatory())
  .addOption(
    new Option("--log <file>", "replay the requests of this log, in place of the tables").conflicts(
      "entities",
    ),
  )
  .addOption(storeLinksOption())
  .addOption(routesOption())
  .addOption(proofOption())
  .addOption(new Option("--strict", "fail unless the two versions are proved the same").conflicts("proof"))
  .addHelpText(
    "after",
    examples(
      "avp diff --base HEAD",
      "avp diff --base HEAD --strict",
      "avp diff --base origin/main --format markdown",
      "avp diff --base ../released --entities export.json",
      "avp diff --base HEAD --log authorizer.log --store PSEXAMPLEabcdefg111111",
    ),
  )
  .action(diff);

async function diff(tables: string[], options: DiffOptions): Promise<void> {
  const { base, format, log } = options;
  if (log !== undefined && tables.length > 0)
    throw new CouldNotRun(
      "--log takes the place of tables, so it cannot be given with one",
      "run diff once for each",
    );
  const { model: files, known } =
    log === undefined
      ? readModelAndSample(tables, options, { mayBeEmpty: options.proof })
      : { model: reading((findings) => readModel(options, findings)), known: NO_SAMPLE };
  const baseFiles = loadBaseModel(base, files, options);
  const api = reviewApi(baseFiles, files, options.routes);
  const { model, base: baseModel, notes } = await withStoreLinks(options, files, baseFiles);
  const comparison: Comparison & { log?: LogSummary } =
    log === undefined
      ? compareModels(baseModel, model, known, showProgress("Comparing"), LIMITS.tableCells)
      : replayLog(log, baseModel, model, options.store !== undefined, showProgress("Replaying lines"));
  if (comparison.total === 0 && !options.proof && log === undefined) {
    throw new CouldNotRun(
      "no action applies to a known principal and a known resource, so nothing was compared",
      "pass --entities FILE with some of each",
    );
  }
  const proof = options.proof ? proveAgainst(baseFiles, files, api) : undefined;
  // A template with no declared link changes no known request. It is still not listed as having no effect if the proof
  // shows one.
  const linked = [...(proof?.gains ?? []), ...(proof?.losses ?? [])].flatMap(({ example }) => example.links);
  const withoutEffect = comparison.withoutEffect.filter(
    ({ name }) => !linked.some(({ template }) => template === name),
  );
  const changes = {
    ...comparison,
    withoutEffect,
    base,
    sources: known.sources,
    storeNotes: notes,
    proof,
    api,
  };
  if (format === "json") await printLongJson(changesAsJson(changes));
  else print(format === "markdown" ? changesAsMarkdown(changes) : changesAsText(changes));
  const { gained, lost, uncompared, total } = comparison;
  const isUnproved =
    (options.strict || total === 0) && (proof?.verdict !== "same" || proof.failures.length > 0);
  const unreplayed = comparison.log?.skippedCount ?? 0;
  if (isUnproved || gained.length + lost.length + uncompared.length + api.changes.length + unreplayed > 0)
    process.exitCode = STATUS.findings;
}
