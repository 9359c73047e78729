import { axesOf, countQuestions, type SampleData } from "../../analysis/diff/known-requests";
import { findUncompared } from "../../analysis/diff/uncompared";
import { VersionPair } from "../../analysis/diff/version-pair";
import { LIMITS } from "../../model/limits";
import type { Link, Slot } from "../../model/policies/policy-set";
import { count, printable, shorten } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import { storeLinksOption, withStoreLinks } from "../aws/store-links";
import { routesOption } from "../cli/api-inputs";
import { CouldNotRun } from "../cli/failure";
import { readModelAndSample, withSampleOptions } from "../cli/known-inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { describeApiChange, reviewApi } from "../diff/api-review";
import { baseOption, loadBaseModel, proofOption } from "../diff/base-model";
import { describeUncompared, UNCOMPARED } from "../diff/change-formats";
import { describeProof, proveAgainst } from "../diff/change-proof";
import { note, print, printJson } from "../output/terminal";
import { refuseToReplaceInput, writeWhole, writeWholeInParts } from "../output/write-files";
import { reviewAsCsv } from "../report/access-review";
import { buildMatrix } from "../report/build-matrix";
import { coverageNotes, isAsked } from "../report/describe";
import { toHtml } from "../report/html";
import { type NarrowingFlags, narrow, withNarrowingOptions } from "../report/narrowing";
import { ReportRows } from "../report/report-rows";

interface ReportOptions extends CommonOptions, NarrowingFlags {
  readonly out: string;
  readonly entities?: string;
  readonly base?: string;
  readonly routes?: string;
  readonly store?: string;
  readonly proof: boolean;
}

const SUMMARY = "Write who may do what, as one HTML page or as a CSV access review.";

export const command = withNarrowingOptions(
  withSampleOptions(subcommand("report", SUMMARY)).requiredOption(
    "--out <file>",
    "the file to write: FILE.csv for the allowed cells alone, or else HTML",
  ),
)
  .addOption(storeLinksOption())
  .addOption(baseOption())
  .addOption(routesOption())
  .addOption(proofOption())
  .addHelpText(
    "after",
    examples(
      "avp report --out access.html",
      "avp report --entities export.json --base v1.4.0 --out access.html",
      "avp report --entities export.json --resource-in acme --out review.csv",
    ),
  )
  .action(report);

async function report(tables: string[], options: ReportOptions): Promise<void> {
  const isCsv = /\.csv$/i.test(options.out);
  const files = readModelAndSample(tables, options);
  const released = options.base === undefined ? undefined : loadBaseModel(options.base, files.model, options);
  const api = released && reviewApi(released, files.model, options.routes);
  refuseToReplaceInput(options.out);
  const { model, base, links, notes: storeNotes } = await withStoreLinks(options, files.model, released);

  // A table's links are only supposed, so a report of who has access leaves them out.
  const known = { ...withLinkedEntities(files.known, links), tableLinks: [] };
  const pair = base && new VersionPair(base, model, known);
  const { axes, notes } = narrow(
    pair?.axes() ?? axesOf(model.schema, known),
    options,
    pair?.schema ?? model.schema,
    known.entities,
  );
  checkSize(countQuestions(axes), isCsv);
  const rows = new ReportRows(axes.filter(isAsked), model, known.entities, pair);

  if (isCsv) await writeWholeInParts(options.out, reviewAsCsv(rows));
  const matrix = isCsv ? undefined : buildMatrix(rows);
  const uncompared = (pair ? findUncompared(pair) : []).map((edit) => describeUncompared(edit, printable));
  if (matrix) {
    const namespaces = Object.keys(model.schema.json).filter((name) => name !== "");
    const html = toHtml({
      title: `Access report${namespaces.length > 0 ? `: ${namespaces.join(", ")}` : ""}`,
      notes: [
        ...notes,
        ...coverageNotes(axes, files.known.sources, {
          hasBase: !!base,
          hasStore: options.store !== undefined,
        }),
        ...storeNotes,
        ...uncompared.map((edit) => `${UNCOMPARED}: ${edit}.`),
        ...(api?.notes ?? []),
      ],
      api: api?.changes.map((each) => describeApiChange(each, printable)) ?? [],
      base: options.base && printable(options.base),
      proof:
        released && api && options.proof
          ? describeProof(proveAgainst(released, files.model, api), api)
          : undefined,
      ...matrix,
    });
    writeWhole(options.out, html);
  }
  summarize(rows, options, api?.changes ?? [], uncompared);
  explainErrors(rows);
}

/** A review must not miss a share whose principal or resource is in no file of entities. */
function withLinkedEntities(known: SampleData, links: readonly Link[]): SampleData {
  const named = (slot: Slot): EntityUid[] => [
    ...(known.undescribed?.[slot] ?? []),
    ...links.flatMap((link) => link[slot] ?? []),
  ];
  return { ...known, undescribed: { principal: named("principal"), resource: named("resource") } };
}

function checkSize(cells: number, isCsv: boolean): void {
  if (cells === 0) {
    throw new CouldNotRun(
      "no action applies to a known principal and a known resource",
      "pass --entities FILE with some of each",
    );
  }
  if (!isCsv && cells > LIMITS.tableCells) {
    throw new CouldNotRun(
      `the report would have ${count(cells, "cell")}, over the limit of ${LIMITS.tableCells.toLocaleString("en-US")}`,
      "narrow it with --action, --principal-in or --resource-in, or pass --out FILE.csv, which has no limit",
    );
  }
}

function summarize(
  { totals: { cells, allowed, errors, gained, lost } }: ReportRows,
  { out, base, format }: ReportOptions,
  api: readonly object[],
  uncompared: readonly string[],
): void {
  const totals = { allowed, errors, ...(base !== undefined && { gained, lost }) };
  if (format === "json") {
    const lists = Object.entries({ api, uncompared }).filter(([, list]) => list.length > 0);
    printJson({ out, cells, ...totals, ...Object.fromEntries(lists) });
  } else {
    const parts = [
      count(cells, "cell"),
      ...Object.entries(totals)
        .filter(([name, total]) => name !== "errors" || total > 0)
        .map(
          ([name, total]) => `${total.toLocaleString("en-US")} ${name === "errors" ? "with errors" : name}`,
        ),
      ...(api.length > 0 ? [`${count(api.length, "change")} to the API`] : []),
      ...(uncompared.length > 0 ? [`${count(uncompared.length, "change")} not compared`] : []),
    ];
    print(`Wrote ${printable(out)}: ${parts.join(", ")}`);
    if (uncompared.length > 0) print([`${UNCOMPARED}:`, ...uncompared].join("\n  "));
  }
}

function explainErrors({ firstError, axes }: ReportRows): void {
  if (firstError === undefined) return;
  const names = axes.filter(({ lacksContext }) => lacksContext).map(({ action }) => action.uid.id);
  const cure = `\n  hint: no table gives the context that these actions need, so add a case with one: ${shorten(printable(names.join(", ")), 200)}`;
  note(
    `warning: Cedar skips a policy that fails, as in ${printable(firstError)}${names.length > 0 ? cure : ""}`,
  );
}
