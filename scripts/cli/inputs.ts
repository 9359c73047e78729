/** Reads what a command works on. Warnings are shown, and any error ends the command. */

import { loadTables } from "../../analysis/tables/load-tables";
import type { Table } from "../../analysis/tables/table";
import { Findings, formatDiagnostics } from "../../model/findings";
import { loadModel, type Model, type ModelOptions } from "../../model/model";
import { checkAddedLinks } from "../../model/policies/check-policies";
import { note } from "../output/terminal";
import type { CommonOptions } from "./options";

export const DEFAULT_TABLES = "test/decisions";

export type ModelFlags = Omit<CommonOptions, "format">;

function modelOptions({ schema, policies, links, allowEmpty, validation, quota }: ModelFlags): ModelOptions {
  return { schema, policies, links, allowEmpty, validation, quotas: quota };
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

export function readModel(flags: ModelFlags, findings: Findings): Model | undefined {
  return loadModel(modelOptions(flags), findings);
}

export function readModelAndTables(
  paths: readonly string[],
  flags: ModelFlags & { readonly entities?: string },
): { model: Model; tables: Table[] } {
  return reading((findings) => {
    const model = readModel(flags, findings);
    if (!model) return undefined;
    const tables = loadTables(
      paths.length > 0 ? paths : [DEFAULT_TABLES],
      model.schema,
      flags.entities,
      findings,
    );
    for (const { links } of tables) checkAddedLinks(links, model, model.schema, findings);
    return { model, tables };
  });
}
