import type { ApiChange } from "../../analysis/diff/api-changes";
import { compareModels } from "../../analysis/diff/compare";
import { type ActionAxes, axesOf, countQuestions } from "../../analysis/diff/known-requests";
import { LIMITS } from "../../model/limits";
import { count, printable, shorten } from "../../model/text";
import { routesOption } from "../cli/api-inputs";
import { CouldNotRun } from "../cli/failure";
import { readModelAndSample, withSampleOptions } from "../cli/known-inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { describeApiChange, reviewApi } from "../diff/api-review";
import { baseOption, loadBaseModel, proofOption } from "../diff/base-model";
import { describeUncompared, UNCOMPARED } from "../diff/change-formats";
import { describeProof, proveAgainst } from "../diff/change-proof";
import { note, print, printJson, showProgress } from "../output/terminal";
import { refuseToReplaceInput, writeWhole } from "../output/write-files";
import { buildMatrix, type Matrix, Outcomes } from "../report/build-matrix";
import { coverageNotes, isAsked } from "../report/describe";
import { toHtml } from "../report/html";
import type { Outcome } from "../report/report-data";

interface ReportOptions extends CommonOptions {
  readonly out: string;
  readonly entities?: string;
  readonly base?: string;
  readonly routes?: string;
  readonly proof: boolean;
}

export const command = withSampleOptions(subcommand("report", "Write who may do what as one HTML file."))
  .requiredOption("--out <file>", "the HTML file to write")
  .addOption(baseOption())
  .addOption(routesOption())
  .addOption(proofOption())
  .addHelpText(
    "after",
    examples(
      "avp report --out access.html",
      "avp report --entities export.json --base v1.4.0 --out access.html",
    ),
  )
  .action(report);

function report(tables: string[], options: ReportOptions): void {
  const { model, known } = readModelAndSample(tables, options);
  const base = options.base === undefined ? undefined : loadBaseModel(options.base, model, options);
  const api = base && reviewApi(base, model, options.routes);
  refuseToReplaceInput(options.out);
  let axes: readonly ActionAxes[] = axesOf(model.schema, known);
  checkSize(countQuestions(axes));

  const judge = new Outcomes(model, known.entities);
  let uncompared: string[] = [];
  if (base) {
    const comparison = compareModels(base, model, known, showProgress("Comparing"));
    judge.markChanges(comparison, base);
    // These also hold the requests that only the base's schema has, where access may have been lost.
    axes = comparison.axes;
    uncompared = comparison.uncompared.map(
      (edit) => `${UNCOMPARED}: ${describeUncompared(edit, printable)}.`,
    );
  }
  const matrix = buildMatrix(axes.filter(isAsked), known.entities, judge, showProgress("Deciding"));
  const namespaces = Object.keys(model.schema.json).filter((name) => name !== "");
  const html = toHtml({
    title: `Access report${namespaces.length > 0 ? `: ${namespaces.join(", ")}` : ""}`,
    notes: [...coverageNotes(axes, known.sources, base !== undefined), ...uncompared, ...(api?.notes ?? [])],
    api: api?.changes.map((each) => describeApiChange(each, printable)) ?? [],
    base: options.base && printable(options.base),
    proof: base && api && options.proof ? describeProof(proveAgainst(base, model, api), api) : undefined,
    ...matrix,
  });
  writeWhole(options.out, html);
  summarize(matrix, options, api?.changes);
  explainErrors(matrix, axes);
}

function checkSize(cells: number): void {
  if (cells === 0) {
    throw new CouldNotRun(
      "no action applies to a known principal and a known resource",
      "pass --entities FILE with some of each",
    );
  }
  if (cells > LIMITS.tableCells) {
    throw new CouldNotRun(
      `the report would have ${count(cells, "cell")}, over the limit of ${LIMITS.tableCells.toLocaleString("en-US")}`,
      "split the entities between several reports",
    );
  }
}

function summarize(
  { columns, outcomes }: Matrix,
  { out, base, format }: ReportOptions,
  api: readonly ApiChange[] | undefined,
): void {
  const all = columns.flatMap((column) => column.outcomes.flatMap((index) => outcomes[index] ?? []));
  const amount = (test: (outcome: Outcome) => boolean): number => all.filter(test).length;
  const totals = {
    allowed: amount(({ status }) => status === "allowed"),
    errors: amount(({ errors }) => errors.length > 0),
    ...(base !== undefined && {
      gained: amount(({ change }) => change === "gained"),
      lost: amount(({ change }) => change === "lost"),
    }),
  };
  if (format === "json")
    return void printJson({ out, cells: all.length, ...totals, api: api?.length ? api : undefined });
  const parts = Object.entries(totals)
    .filter(([name, total]) => name !== "errors" || total > 0)
    .map(([name, total]) => `${total.toLocaleString("en-US")} ${name === "errors" ? "with errors" : name}`);
  print(
    `Wrote ${printable(out)}: ${[count(all.length, "cell"), ...parts, ...(api?.length ? [`${count(api.length, "change")} to the API`] : [])].join(", ")}`,
  );
}

function explainErrors({ outcomes }: Matrix, axes: readonly ActionAxes[]): void {
  const [first] = outcomes.flatMap(({ errors }) => errors);
  if (first === undefined) return;
  const names = axes.filter((axis) => axis.lacksContext && isAsked(axis)).map(({ action }) => action.uid.id);
  const cure = `\n  hint: no table gives the context that these actions need, so add a case with one: ${shorten(printable(names.join(", ")), 200)}`;
  note(`warning: Cedar skips a policy that fails, as in ${first}${names.length > 0 ? cure : ""}`);
}
