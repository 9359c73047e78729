/** Reads what a command works on. Warnings are shown, and any error ends the command. */

import { loadTables } from "../../analysis/tables/load-tables";
import type { Table } from "../../analysis/tables/table";
import { Findings, formatDiagnostics } from "../../model/findings";
import { loadModel, type Model } from "../../model/model";
import { checkAddedLinks } from "../../model/policies/check-policies";
import { loadSchema } from "../../model/schema/load-schema";
import type { Schema } from "../../model/schema/schema";
import { DEFAULT_QUOTAS } from "../../model/service-rules";
import { note } from "../output/terminal";
import type { ModelFlags } from "./options";
import {
  type ModelPaths,
  partsOfStore,
  readStackModel,
  type StackModel,
  warnOfUnseenPolicies,
} from "./stack-model";

export const DEFAULT_TABLES = "test/decisions";

/** The model that a command works on. The fields of `StackModel` are present only if `--stack` was given. */
export interface CommandModel extends Model, Partial<Omit<StackModel, keyof Model>> {
  /** The paths of the model's files, from the flags or from the stack. */
  readonly paths: ModelPaths;
}

/** Returns the model to prove things about, in which Terraform values are unknowns and no link is from a live store. */
export const provable = (model: Model & { readonly forProofs?: Model }): Model => model.forProofs ?? model;

/**
 * Runs a reader, prints its warnings and throws its errors. Breaking a rule of the service is only a warning here,
 * since Cedar can still evaluate the model.
 */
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

/** Reads the schema alone, for a command that needs no policies. */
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
