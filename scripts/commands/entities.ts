import type { Entity } from "../../model/entities/entity";
import { extensionOf } from "../../model/files/discover";
import { LIMITS } from "../../model/limits";
import { count, printable, printableJson } from "../../model/text";
import { regionOfEnvironment } from "../aws/connect";
import { findStack } from "../aws/stacks";
import { CouldNotRun, STATUS } from "../cli/failure";
import { reading, readSchema } from "../cli/inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { type CheckedTable, checkItems, type Problem, scanTable } from "../entities/check-items";
import { note, print, printJson } from "../output/terminal";
import { refuseToReplaceInput, writeWhole } from "../output/write-files";

interface EntitiesOptions extends CommonOptions {
  readonly table: string;
  readonly out?: string;
}

const MOST_LISTED = 50;

export const command = subcommand(
  "entities",
  "Check a live entity table against the schema, and export it. It only reads.",
)
  .requiredOption("--table <name>", "the DynamoDB table's name or ARN")
  .option("--out <file>", "write the usable entities there, as JSON for --entities")
  .addHelpText(
    "after",
    examples("avp entities --table app-entities", "avp entities --table app-entities --out live.json"),
  )
  .action(entities);

async function entities(options: EntitiesOptions): Promise<void> {
  const { table, out, stack } = options;
  const schema = reading((findings) => readSchema(options, findings));
  refuseToReplaceInput(out);
  if (out !== undefined && extensionOf(out) === ".csv")
    throw new CouldNotRun("--out is written as JSON", "name a .json file");
  const region =
    /^arn:[^:]*:dynamodb:([^:]+):/.exec(table)?.[1] ??
    (stack === undefined ? undefined : findStack(stack).region);
  const checked = await checkItems(scanTable(table, region ?? regionOfEnvironment()), schema);
  if (out !== undefined) exportTo(out, checked.entities);

  if (options.format === "json") printJson({ ...checked, entities: checked.entities.length, out });
  else print(describeTable(checked, out));
  if (checked.unreadable.length > 0) process.exitCode = STATUS.findings;
}

/** Writes one entity on each line, so that two exports can be compared with a text diff. */
function exportTo(path: string, entities: readonly Entity[]): void {
  const text = `[${entities.map((entity) => `\n${printableJson(entity)}`).join()}\n]\n`;
  writeWhole(path, text);
  if (Buffer.byteLength(text) > LIMITS.fileBytes)
    note(
      `warning: other commands read at most ${count(LIMITS.fileBytes, "byte")} of entities, so keep only some of its lines`,
    );
}

function describeTable({ items, entities, unreadable, warnings }: CheckedTable, out?: string): string {
  const section = (title: string, problems: readonly Problem[]): string[] => {
    const lines = problems
      .slice(0, MOST_LISTED)
      .map(({ uid, message }) => (message.startsWith(uid) ? message : `${uid}: ${message}`));
    if (problems.length > MOST_LISTED)
      lines.push(`and ${problems.length - MOST_LISTED} more: --format json lists them all`);
    return lines.length > 0 ? [[title, ...lines.map((line) => `  ${printable(line)}`)].join("\n")] : [];
  };
  const totals = `${count(items, "item")}: ${count(entities.length, "entity", "entities")}, ${unreadable.length} unreadable, ${count(warnings.length, "warning")}`;
  return [
    ...section("Unreadable: the authorizer never finds these, or answers 403", unreadable),
    ...section("Stale or missing: with strictEntities, these can give 403", warnings),
    out === undefined ? totals : `${totals}. Wrote ${printable(out)}`,
  ].join("\n\n");
}
