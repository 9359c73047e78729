import { Option } from "commander";
import { compareModels } from "../../analysis/diff/compare";
import { routesOption } from "../cli/api-inputs";
import { CouldNotRun, STATUS } from "../cli/failure";
import { readModelAndSample, withSampleOptions } from "../cli/known-inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { reviewApi } from "../diff/api-review";
import { baseOption, loadBaseModel, proofOption } from "../diff/base-model";
import { changesAsJson, changesAsMarkdown, changesAsText } from "../diff/change-formats";
import { proveAgainst } from "../diff/change-proof";
import { print, printLongJson, showProgress } from "../output/terminal";

interface DiffOptions extends CommonOptions<"markdown"> {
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
    ),
  )
  .action(diff);

async function diff(tables: string[], options: DiffOptions): Promise<void> {
  const { base, format } = options;
  const { model, known } = readModelAndSample(tables, options, { mayBeEmpty: options.proof });
  const baseModel = loadBaseModel(base, model, options);
  const api = reviewApi(baseModel, model, options.routes);
  const comparison = compareModels(baseModel, model, known, showProgress("Comparing"));
  if (comparison.total === 0 && !options.proof) {
    throw new CouldNotRun(
      "no action applies to a known principal and a known resource, so nothing was compared",
      "pass --entities FILE with some of each",
    );
  }
  const proof = options.proof ? proveAgainst(baseModel, model, api) : undefined;
  // A template that only applications link has no effect on the known entities, whatever it does to others.
  const linked = [...(proof?.gains ?? []), ...(proof?.losses ?? [])].flatMap(({ example }) => example.links);
  const withoutEffect = comparison.withoutEffect.filter(
    ({ name }) => !linked.some(({ template }) => template === name),
  );
  const changes = { ...comparison, withoutEffect, base, sources: known.sources, proof, api };
  if (format === "json") await printLongJson(changesAsJson(changes));
  else print(format === "markdown" ? changesAsMarkdown(changes) : changesAsText(changes));
  const { gained, lost, uncompared, total } = comparison;
  const isUnproved =
    (options.strict || total === 0) && (proof?.verdict !== "same" || proof.failures.length > 0);
  if (isUnproved || gained.length + lost.length + uncompared.length + api.changes.length > 0)
    process.exitCode = STATUS.findings;
}
