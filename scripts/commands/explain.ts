import { Option } from "commander";
import { explain } from "../../analysis/explain/explain-decision";
import { QuestionReader } from "../../analysis/tables/questions";
import type { Row } from "../../analysis/tables/table";
import { Source } from "../../model/files/source";
import type { Model } from "../../model/model";
import { checkAddedLinks } from "../../model/policies/check-policies";
import { fillWritten } from "../../model/policies/fill-values";
import { printable } from "../../model/text";
import type { StoreFlags } from "../aws/connect";
import { storeLinksOption, withStoreLinks } from "../aws/store-links";
import { CouldNotRun, STATUS } from "../cli/failure";
import { DEFAULT_TABLES, reading, readModel } from "../cli/inputs";
import { loadRequestData } from "../cli/known-inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { baseOption, loadBaseModel } from "../diff/base-model";
import { describeExplanation, explanationAsJson } from "../explain/explanation";
import {
  compareWithLog,
  describeLogged,
  findDecision,
  loggedAsJson,
  requestOf,
} from "../logs/explain-logged";
import { wasRefusedEarly, whyNoInputs } from "../logs/logged-request";
import { print, printJson } from "../output/terminal";

interface ExplainOptions extends CommonOptions, StoreFlags {
  readonly context?: string;
  readonly entities?: string;
  readonly table?: string;
  readonly log?: string;
  readonly request?: string;
  readonly base?: string;
}

const PARTS = ["principal", "action", "resource"] as const;

export const command = subcommand("explain", "Show why one request is allowed or denied, policy by policy.")
  .argument("[principal]", 'an id, or Type::"id"')
  .argument("[action]", "an action's id")
  .argument("[resource]", 'an id, or Type::"id"')
  .option("--context <json>", "the request's context")
  .option("--entities <file>", `the entities (default: those of the tables in ${DEFAULT_TABLES})`)
  .option("--table <path>", "use the entities and the links of this table")
  .addOption(
    new Option("--log <file>", "take the request and its data from this log").conflicts([
      "context",
      "entities",
      "table",
    ]),
  )
  .option("--request <id>", "the requestId to look for in the log")
  .addOption(baseOption("the version to ask, in place of today's"))
  .addOption(storeLinksOption())
  .addHelpText(
    "after",
    examples(
      "avp explain alice Edit Q4-Report-2024",
      `avp explain 'User::"007"' Read report --context '{"mfa": true}' --entities entities.json`,
      "avp explain --log authorizer.log --request JKJaXmPLvHcESHA= --store PSEXAMPLEabcdefg111111",
    ),
  )
  .action(() => run(command.args, command.opts()));

function run(words: readonly string[], options: ExplainOptions): Promise<void> {
  const { log, request } = options;
  const usage = "give PRINCIPAL ACTION RESOURCE, or else --log FILE --request ID";
  if (log === undefined && request === undefined) {
    if (words.length < PARTS.length)
      throw new CouldNotRun(`missing required argument '${PARTS[words.length]}'`, usage);
    return explainWritten(words, options);
  }
  if (words.length > 0)
    throw new CouldNotRun("a request cannot come from both the arguments and a log", usage);
  if (log === undefined || request === undefined)
    throw new CouldNotRun("--log and --request need each other", usage);
  return explainLogged(log, request, options);
}

/** Today's model or the base, with the store's links if `--store` was given. */
async function modelToAsk(
  options: ExplainOptions,
): Promise<{ model: Model; linkNames?: ReadonlyMap<string, string> }> {
  const today = reading((findings) => readModel(options, findings));
  const earlier = options.base === undefined ? undefined : loadBaseModel(options.base, today, options);
  const { model, base, namesById } = await withStoreLinks(options, today, earlier);
  return { model: base ?? model, linkNames: options.store === undefined ? undefined : namesById };
}

async function explainWritten(
  [principal = "", action = "", resource = ""]: readonly string[],
  options: ExplainOptions,
): Promise<void> {
  const { model } = await modelToAsk(options);
  const { entities, links, question } = reading((findings) => {
    const data = loadRequestData(options, model, findings);
    if (!data || findings.errorCount > 0) return undefined;
    checkAddedLinks(data.links, model, model.schema, findings);
    const row = asRow(
      fillWritten({ principal, action, resource, context: options.context ?? "" }, model.values),
    );
    const question = new QuestionReader(model.schema, data.entities, findings).read(row);
    return question && { ...data, question };
  });
  const explanation = explain({ ...model, links: [...model.links, ...links] }, question, entities);
  if (options.format === "json") printJson(explanationAsJson(question, explanation));
  else print(describeExplanation(question, explanation));
  if (explanation.answer.errors.length > 0) process.exitCode = STATUS.findings;
}

/** The arguments are read as a table's row is, so that an error names the argument that it is about. */
function asRow(cells: Readonly<Record<string, string>>): Row {
  return { cells, placeOf: ([name = "context"]) => new Source(`<${name}>`, cells[name] ?? "").at(0) };
}

async function explainLogged(file: string, requestId: string, options: ExplainOptions): Promise<void> {
  const found = findDecision(file, requestId);
  const { entry } = found;
  const isJson = options.format === "json";
  if (wasRefusedEarly(entry) && whyNoInputs(entry)) {
    const { principal, action, resource, decision } = entry;
    const noPolicies = { by: [], errors: [], policies: [], closest: [] };
    if (isJson) printJson({ principal, action, resource, decision, ...noPolicies, log: loggedAsJson(found) });
    else print(describeLogged(found).map(printable).join("\n"));
    return;
  }
  const { model, linkNames } = await modelToAsk(options);
  const request = requestOf(found, model, options.base !== undefined);
  const explanation = explain(model, request.question, request.entities);
  const compared = compareWithLog(entry, request, explanation.answer, {
    model,
    linkNames,
    base: options.base,
  });
  if (isJson)
    printJson({ ...explanationAsJson(request.question, explanation), log: loggedAsJson(found, compared) });
  else {
    const heading = [...describeLogged(found, linkNames), ...compared.notes].map(printable).join("\n");
    print(`${heading}\n\n${describeExplanation(request.question, explanation)}`);
  }
  if (explanation.answer.errors.length > 0) process.exitCode = STATUS.findings;
}
