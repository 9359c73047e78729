import { join } from "node:path";
import { loadTables } from "../../analysis/tables/load-tables";
import { runTables } from "../../analysis/tables/run-tables";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { Findings } from "../../model/findings";
import { loadModel, type ModelOptions } from "../../model/model";
import { demoFiles, type Files, project } from "./files";

/** Loads `schema` and `policies` from a folder, or from a new one with these files. */
export function load(files: Files | string, options: Partial<ModelOptions> = {}, tablePaths: string[] = []) {
  const folder = typeof files === "string" ? files : project(files);
  const findings = new Findings();
  const links = options.links && join(folder, options.links);
  const model = loadModel(
    { ...options, schema: join(folder, "schema"), policies: join(folder, "policies"), links },
    findings,
  );
  const tables = model
    ? loadTables(
        tablePaths.map((path) => join(folder, path)),
        model,
        undefined,
        findings,
      )
    : [];
  const diagnostics = findings.diagnostics.map((each) => ({
    ...each,
    file: each.file.replace(`${folder}/`, ""),
  }));
  return {
    folder,
    model,
    tables,
    diagnostics,
    errors: diagnostics.filter(({ severity }) => severity === "error"),
    warnings: diagnostics.filter(({ severity }) => severity === "warning"),
  };
}

/** The demo, with some files changed. */
export const loadDemo = (changes: Files, options?: Partial<ModelOptions>, tablePaths?: string[]) =>
  load({ ...demoFiles(), ...changes }, options, tablePaths);

export async function decide({ model, tables, errors }: ReturnType<typeof load>) {
  expect(errors).toEqual([]);
  return runTables(tables, new EmbeddedDecider(model));
}

/** A finding whose message and hint match. */
export const finding = (message: RegExp, hint = /./, place: object = {}) =>
  expect.objectContaining({
    message: expect.stringMatching(message),
    hint: expect.stringMatching(hint),
    ...place,
  });
