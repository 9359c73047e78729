import { existsSync } from "node:fs";
import { loadEntities } from "../../model/entities/load-entities";
import { Findings, formatDiagnostics, summarize } from "../../model/findings";
import type { Model } from "../../model/model";
import { count } from "../../model/text";
import { STATUS } from "../cli/failure";
import { readModel } from "../cli/inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { asAnnotation } from "../output/annotations";
import { print, printJson } from "../output/terminal";

interface CheckOptions extends CommonOptions<"github"> {
  readonly entities?: string;
}

export const command = subcommand("check", "Report all that Cedar or the service would refuse.", ["github"])
  .option("--entities <file>", "also check these entities against the schema")
  .addHelpText(
    "after",
    examples(
      "avp check",
      "avp check --schema app.cedarschema --policies authz --entities entities.json",
      "avp check --quota templates=100 --format json",
      "avp check --format github",
    ),
  )
  .action(check);

function check(options: CheckOptions): void {
  const findings = new Findings();
  const model = readModel(options, findings);
  if (model && options.entities !== undefined)
    loadEntities(options.entities, model.schema, findings, model.values);

  const { diagnostics, errorCount } = findings;
  const missing =
    errorCount > 0
      ? missingPath(options.stack === undefined ? options : { entities: options.entities })
      : undefined;
  const error = missing === undefined ? undefined : `no such file or folder: ${missing}`;
  if (options.format === "json") printJson({ error, diagnostics });
  else {
    if (options.format === "github") for (const each of diagnostics) print(asAnnotation(each));
    else if (diagnostics.length > 0) print(`${formatDiagnostics(diagnostics)}\n`);
    print(`${model && errorCount === 0 ? `${describe(model)}: ` : ""}${summarize(diagnostics)}`);
  }
  if (errorCount > 0) process.exitCode = error ? STATUS.couldNotRun : STATUS.findings;
}

function describe({ policies, templates, links }: Model): string {
  return `${count(policies.length, "policy", "policies")}, ${count(templates.length, "template")}, ${count(links.length, "link")}`;
}

function missingPath({
  schema,
  policies,
  allowEmpty,
  links,
  entities,
}: Partial<CheckOptions>): string | undefined {
  const needed = [schema, allowEmpty ? undefined : policies, links, entities];
  return needed.find((path) => path !== undefined && !existsSync(path));
}
