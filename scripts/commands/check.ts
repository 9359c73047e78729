import { existsSync } from "node:fs";
import { checkCaller, checkOtherPolicies } from "../../analysis/restrictions/check-caller";
import { loadEntities } from "../../model/entities/load-entities";
import { Findings, formatDiagnostics, summarize } from "../../model/findings";
import type { Model } from "../../model/model";
import { warnOfPlaceholders } from "../../model/policies/placeholders";
import { count } from "../../model/text";
import { readApi, routesOption, withOtherPolicies } from "../cli/api-inputs";
import { STATUS } from "../cli/failure";
import { type CommandModel, provable, readModel } from "../cli/inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { asAnnotation } from "../output/markup";
import { print, printJson } from "../output/terminal";

interface CheckOptions extends CommonOptions<"github"> {
  readonly entities?: string;
  readonly routes?: string;
}

export const command = subcommand("check", "Report all that Cedar, the service or synth would refuse.", [
  "github",
])
  .option("--entities <file>", "also check these entities against the schema")
  .addOption(routesOption())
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
  if (model) checkSystem(model, options, findings);

  const { diagnostics, errorCount } = findings;
  const missing =
    errorCount > 0
      ? missingPath(
          options.stack === undefined ? options : { entities: options.entities, routes: options.routes },
        )
      : undefined;
  const error = missing === undefined ? undefined : `no such file or folder: ${missing}`;
  if (options.format === "json") printJson({ error, diagnostics });
  else {
    if (options.format === "github") for (const each of diagnostics) print(asAnnotation(each, "check"));
    else if (diagnostics.length > 0) print(`${formatDiagnostics(diagnostics)}\n`);
    print(`${model && errorCount === 0 ? `${describe(model)}: ` : ""}${summarize(diagnostics)}`);
  }
  if (errorCount > 0) process.exitCode = error ? STATUS.couldNotRun : STATUS.findings;
}

/** Makes the checks of synth that go beyond single policies. */
function checkSystem(model: CommandModel, { routes }: CheckOptions, findings: Findings): void {
  warnOfPlaceholders(provable(model), findings, { areValuesKnown: model.parts !== undefined });
  const callers = readApi(model, routes, findings) ?? [];
  // A policy or a route with an error is missing from the model, so these checks would only repeat that error.
  for (const caller of findings.errorCount === 0 ? callers : []) {
    const [whole, others] = withOtherPolicies(provable(model), caller, findings);
    checkOtherPolicies(others, model.schema, findings);
    checkCaller(caller, callers, whole, findings);
  }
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
  routes,
}: Partial<CheckOptions>): string | undefined {
  const needed = [schema, allowEmpty ? undefined : policies, links, entities, routes];
  return needed.find((path) => path !== undefined && !existsSync(path));
}
