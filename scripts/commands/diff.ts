import { compareModels } from "../../analysis/diff/compare";
import { CouldNotRun, STATUS } from "../cli/failure";
import { readModelAndSample, withSampleOptions } from "../cli/known-inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { baseOption, loadBaseModel } from "../diff/base-model";
import { changesAsJson, changesAsMarkdown, changesAsText } from "../diff/change-formats";
import { print, printJson, showProgress } from "../output/terminal";

interface DiffOptions extends CommonOptions<"markdown"> {
  readonly base: string;
  readonly entities?: string;
}

export const command = withSampleOptions(
  subcommand("diff", "List who gains and who loses access, compared with another version.", ["markdown"]),
)
  .addOption(baseOption().makeOptionMandatory())
  .addHelpText(
    "after",
    examples(
      "avp diff --base HEAD",
      "avp diff --base origin/main --format markdown",
      "avp diff --base ../released --entities export.json",
    ),
  )
  .action(diff);

function diff(tables: string[], options: DiffOptions): void {
  const { base, format } = options;
  const { model, known } = readModelAndSample(tables, options);
  const comparison = compareModels(
    loadBaseModel(base, options, model),
    model,
    known,
    showProgress("Comparing"),
  );
  if (comparison.total === 0) {
    throw new CouldNotRun(
      "no action applies to a known principal and a known resource, so nothing was compared",
      "pass --entities FILE with some of each",
    );
  }
  const changes = { ...comparison, base, sources: known.sources };
  if (format === "json") printJson(changesAsJson(changes));
  else print(format === "markdown" ? changesAsMarkdown(changes) : changesAsText(changes));
  const { gained, lost, uncompared } = comparison;
  if (gained.length + lost.length + uncompared.length > 0) process.exitCode = STATUS.findings;
}
