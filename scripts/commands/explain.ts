import { Option } from "commander";
import { explain } from "../../analysis/explain/explain-decision";
import { QuestionReader } from "../../analysis/tables/questions";
import type { Row } from "../../analysis/tables/table";
import { Source } from "../../model/files/source";
import { fillWritten } from "../../model/policies/fill-values";
import { STATUS } from "../cli/failure";
import { DEFAULT_TABLES, reading, readModel } from "../cli/inputs";
import { loadRequestEntities } from "../cli/known-inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { describeExplanation, explanationAsJson } from "../explain/explanation";
import { print, printJson } from "../output/terminal";

interface ExplainOptions extends CommonOptions {
  readonly context?: string;
  readonly entities?: string;
  readonly table?: string;
}

export const command = subcommand("explain", "Show why one request is allowed or denied, policy by policy.")
  .argument("<principal>", 'an id, or Type::"id"')
  .argument("<action>", "an action's id")
  .argument("<resource>", 'an id, or Type::"id"')
  .option("--context <json>", "the request's context")
  .option("--entities <file>", `the entities (default: those of the tables in ${DEFAULT_TABLES})`)
  .addOption(new Option("--table <path>", "use the entities of this table").conflicts("entities"))
  .addHelpText(
    "after",
    examples(
      "avp explain alice Edit Q4-Report-2024",
      `avp explain 'User::"007"' Read report --context '{"mfa": true}' --entities entities.json`,
    ),
  )
  .action(explainRequest);

function explainRequest(principal: string, action: string, resource: string, options: ExplainOptions): void {
  const { model, entities, question } = reading((findings) => {
    const model = readModel(options, findings);
    const entities = model && loadRequestEntities(options, model, findings);
    if (!model || !entities || findings.errorCount > 0) return undefined;
    const row = asRow(
      fillWritten({ principal, action, resource, context: options.context ?? "" }, model.values),
    );
    const question = new QuestionReader(model.schema, entities, findings).read(row);
    return question && { model, entities, question };
  });
  const explanation = explain(model, question, entities);
  if (options.format === "json") printJson(explanationAsJson(question, explanation));
  else print(describeExplanation(question, explanation));
  if (explanation.answer.errors.length > 0) process.exitCode = STATUS.findings;
}

/** The arguments are read as a table's row is, and an error names the one that it is about. */
function asRow(cells: Readonly<Record<string, string>>): Row {
  return { cells, placeOf: ([name = "context"]) => new Source(`<${name}>`, cells[name] ?? "").at(0) };
}
