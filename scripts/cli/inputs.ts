/** Reads what a command works on. Warnings are shown, and any error ends the command. */

import { loadTables } from "../../analysis/tables/load-tables";
import type { Table } from "../../analysis/tables/table";
import { Findings, formatDiagnostics } from "../../model/findings";
import { loadModel, type Model } from "../../model/model";
import { checkAddedLinks, checkPolicies } from "../../model/policies/check-policies";
import { fillPolicies } from "../../model/policies/fill-values";
import { loadPolicies } from "../../model/policies/load-policies";
import { joinPolicies, type Policies } from "../../model/policies/policy-set";
import { loadSchema } from "../../model/schema/load-schema";
import type { Schema } from "../../model/schema/schema";
import { DEFAULT_QUOTAS } from "../../model/service-rules";
import { note } from "../output/terminal";
import type { ModelFlags } from "./options";
import { deployedValues, inlineOf, namedValues, partsOfStore, warnOfUnseenPolicies } from "./stack-model";

export const DEFAULT_ROUTES = "routes.yaml";
export const DEFAULT_TABLES = "test/decisions";

export interface CommandModel extends Model {
  /** Where its files are, which a stack may have said. */
  readonly paths: { readonly schema: string; readonly policies?: string; readonly links?: string };
  /** The part of it that comes from the app's code, and not from those files. */
  readonly fromStack?: Policies;
  /** The digits that still stand for Terraform values in it. */
  readonly placeholders?: readonly string[];
}

/** Evaluating needs only what Cedar needs, so a rule of the service is a warning here. */
export function reading<Result>(read: (findings: Findings) => Result | undefined): Result {
  const findings = new Findings("warning");
  const result = read(findings);
  findings.throwIfErrors();
  if (findings.diagnostics.length > 0) note(`${formatDiagnostics(findings.diagnostics)}\n`);
  if (result === undefined) throw new Error("the files could not be read");
  return result;
}

export function readModel(flags: ModelFlags, findings: Findings): CommandModel | undefined {
  if (flags.stack !== undefined) return readStackModel(flags.stack, flags, findings);
  warnOfUnseenPolicies(flags, findings);
  return readModelFiles(flags, findings);
}

export function readModelFiles(flags: ModelFlags, findings: Findings): CommandModel | undefined {
  const { schema, policies, links, allowEmpty, validation, quota: quotas, value: values } = flags;
  const paths = { schema, policies, links };
  const model = loadModel({ ...paths, allowEmpty, validation, quotas, values }, findings);
  return model && { ...model, paths };
}

/** A flag that was typed comes before the stack's word. */
function readStackModel(wanted: string, flags: ModelFlags, findings: Findings): CommandModel | undefined {
  const parts = partsOfStore(wanted, flags);
  const records = parts.map(({ record }, index) => (index === 0 ? { ...record, ...flags.typed } : record));
  const { policies, links } = records[0] ?? {};
  const paths = { schema: records.find((each) => each.schema)?.schema ?? flags.schema, policies, links };
  const quotas = flags.quota ?? parts[0].record.quotas;
  const validation =
    flags.typed?.validation ?? records.find(({ isOwner }) => isOwner)?.validation ?? flags.validation;
  const schema = loadSchema(paths.schema, quotas, findings, validation);

  const read = parts.map((part, index) => {
    const deployed = deployedValues(part, findings);
    const values = { ...namedValues(part.record, deployed), ...flags.value };
    const files = fillPolicies(loadPolicies(records[index] ?? {}, schema, findings), values);
    const placeholders = part.record.placeholders.filter((digits) => !(digits in deployed));
    return { values, files, inline: inlineOf(part.record, deployed, values, findings), placeholders };
  });
  const [own, ...rest] = read.flatMap(({ files, inline }) => [files, inline]);
  const whole = joinPolicies([own ?? [], rest].flat());
  const placeholders = read.flatMap((each) => each.placeholders);
  const unfilled = [...whole.policies, ...whole.templates].filter(({ text }) =>
    placeholders.some((digits) => text.includes(digits)),
  );
  for (const { name, place } of unfilled)
    findings.warning(
      place,
      `${name} holds a Terraform value that is not known before a deploy, so digits stand in for it`,
      "deploy first, or give the value a name in values and pass --value",
    );
  // Synth has checked those, with a sample for each value.
  const isFilled = ({ name }: { name: string }): boolean => !unfilled.some((each) => each.name === name);
  const checked = {
    policies: whole.policies.filter(isFilled),
    templates: whole.templates.filter(isFilled),
    links: whole.links.filter(({ template }) => isFilled({ name: template })),
  };
  checkPolicies(checked, schema, { validation, quotas }, findings);
  const values = Object.assign({}, ...read.map((each) => each.values).reverse());
  return schema && { ...whole, schema, values, paths, fromStack: joinPolicies(rest), placeholders };
}

/** For a command that reads no policy. */
export function readSchema(flags: ModelFlags, findings: Findings): Schema | undefined {
  const records =
    flags.stack === undefined ? [] : partsOfStore(flags.stack, flags).map(({ record }) => record);
  const path = flags.typed?.schema ?? records.find(({ schema }) => schema)?.schema ?? flags.schema;
  return loadSchema(path, flags.quota ?? records[0]?.quotas ?? DEFAULT_QUOTAS, findings);
}

export function readModelAndTables(
  paths: readonly string[],
  flags: ModelFlags & { readonly entities?: string },
  read = readModel,
): { model: CommandModel; tables: Table[] } {
  return reading((findings) => {
    const model = read(flags, findings);
    if (!model) return undefined;
    const tables = loadTables(paths.length > 0 ? paths : [DEFAULT_TABLES], model, flags.entities, findings);
    for (const { links } of tables) checkAddedLinks(links, model, model.schema, findings);
    return { model, tables };
  });
}
