import { type Difference, type Drift, findDrift } from "../../analysis/drift/find-drift";
import { count, printable } from "../../model/text";
import { type StoreFlags, withStore, withStoreOptions } from "../aws/connect";
import { OBSOLETE_STORE, readLiveStore } from "../aws/read-store";
import { STATUS } from "../cli/failure";
import { reading } from "../cli/inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { readDesiredState } from "../drift/desired-state";
import { compareIdentitySource } from "../drift/source-drift";
import { print, printJson } from "../output/terminal";

/** Unmanaged items are listed first. They are the most dangerous, because `terraform plan` never sees them. */
const SECTIONS = [
  ["unmanaged", "Unmanaged: in the store, and declared nowhere"],
  ["changed", "Changed: the store has another version"],
  ["missing", "Missing: declared, and not in the store"],
] as const;

export const command = withStoreOptions(
  subcommand("drift", "Compare a live store with the files, by meaning. It only reads."),
)
  .addHelpText(
    "after",
    examples(
      "avp drift",
      "avp drift --store PSEXAMPLEabcdefg111111 --format json",
      "avp drift --stack financial-app-prod",
    ),
  )
  .action(drift);

async function drift(options: CommonOptions & StoreFlags): Promise<void> {
  const found = await withStore(options, async (target) => {
    const wanted = reading((findings) => readDesiredState(target, options, findings));
    const live = await readLiveStore(target.api);
    const drift = findDrift(wanted, live);
    if (live.isObsolete)
      drift.changed.push({
        kind: "setting",
        name: "cedarVersion",
        wanted: "CEDAR_4",
        live: "CEDAR_2",
        note: OBSOLETE_STORE,
      });
    await compareIdentitySource(target, drift);
    return drift;
  });
  if (options.format === "json") printJson(found);
  else print(describeDrift(found));
  if (found.linksAtRisk || SECTIONS.some(([key]) => found[key].length > 0))
    process.exitCode = STATUS.findings;
}

function describeDrift(found: Drift): string {
  const sections = SECTIONS.filter(([key]) => found[key].length > 0).map(
    ([key, title]) => `${title}\n\n${found[key].map(describeDifference).join("\n\n")}`,
  );
  const risks = Object.entries(found.linksAtRisk ?? {}).map(([template, amount]) =>
    printable(
      `At risk: the next deploy deletes ${count(amount, "link")} made at run time, since no template is called ${template} any more. If it was renamed, give it @movedFrom(${JSON.stringify(template)})`,
    ),
  );
  const links = Object.entries(found.runtimeLinks).map(([template, amount]) =>
    printable(`Not drift: ${count(amount, "link")} made at run time from ${template}`),
  );
  const unchecked = found.valuesUnchecked.map((name) =>
    printable(`Not compared: the Terraform values in ${name}, since no state that was read holds it`),
  );
  const totals = SECTIONS.map(([key]) => `${found[key].length} ${key}`).join(", ");
  return [
    ...sections,
    ...risks,
    [...links, ...unchecked, sections.length + risks.length > 0 ? totals : `No drift: ${totals}`].join("\n"),
  ].join("\n\n");
}

function describeDifference({ kind, name, id, at, wanted, live, note }: Difference): string {
  const where = [at, id !== undefined && id !== name && `id ${id}`].filter(Boolean).join(", ");
  const version = (label: string, text?: string): string[] =>
    text
      ?.trim()
      .split(/\r?\n/)
      .map(
        (line, index) =>
          `    ${index === 0 ? label : " ".repeat(label.length)} ${line.replaceAll("\t", "  ")}`,
      ) ?? [];
  return [
    `  ${kind === name ? kind : `${kind} ${name}`}${where ? ` (${where})` : ""}${note ? `: ${note}` : ""}`,
    ...version("files:", wanted),
    ...version("store:", live),
  ]
    .map(printable)
    .join("\n");
}
