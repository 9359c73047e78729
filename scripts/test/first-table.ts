/** `avp test --init`: today's decisions as a matrix table. */
import { dirname, join } from "node:path";
import { type ActionAxes, axesOf, countQuestions, type SampleData } from "../../analysis/diff/known-requests";
import { blankContext, draftMatrices } from "../../analysis/tables/matrix-draft";
import { entitiesIn } from "../../analysis/tables/table-files";
import type { Answer, Question } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { References } from "../../model/entities/references";
import { extensionOf, portableRelative } from "../../model/files/discover";
import { LIMITS } from "../../model/limits";
import type { Schema } from "../../model/schema/schema";
import { count, printable } from "../../model/text";
import { formatUid } from "../../model/uid";
import { CouldNotRun, STATUS } from "../cli/failure";
import { DEFAULT_TABLES } from "../cli/inputs";
import { readModelAndSample } from "../cli/known-inputs";
import { note, print, printJson, showProgress } from "../output/terminal";
import { exists, writeWhole } from "../output/write-files";
import type { TableOptions } from "./report-results";

export const FIRST_TABLE = join(DEFAULT_TABLES, "matrix.yaml");
const FEWER = "pass --entities FILE with a few of each kind";

export function writeFirstTable(paths: readonly string[], options: TableOptions): void {
  const out = destination([...paths, ...(options.out === undefined ? [] : [options.out])]);
  const entities = options.entities ?? entitiesIn(dirname(out)) ?? entitiesIn(DEFAULT_TABLES);
  if (entities === undefined) {
    throw new CouldNotRun(`there is no entities file in ${dirname(out)}`, "pass --entities FILE");
  }
  const { model, known } = readModelAndSample([], { ...options, entities });
  const axes = draftedAxes(model.schema, known);
  const totals = { cells: countQuestions(axes), allowed: 0, errors: 0 };
  if (totals.cells === 0) throw new CouldNotRun(`no action applies to the entities in ${entities}`, FEWER);
  if (totals.cells > LIMITS.tableCells) throw tooLarge(count(LIMITS.tableCells, "cell"));

  const [decider, progress] = [new EmbeddedDecider(model), showProgress("Deciding")];
  let done = 0;
  const decide = (question: Question): Answer => {
    const answer = decider.decide(question, known.entities);
    if (answer.decision === "ALLOW") totals.allowed++;
    if (answer.errors.length > 0) totals.errors++;
    progress(++done, totals.cells);
    return answer;
  };
  const named = portableRelative(dirname(out), entities);
  const text = draftMatrices(axes, new References(model.schema, known.entities), decide, named);
  if (Buffer.byteLength(text) > LIMITS.yamlBytes) throw tooLarge(count(LIMITS.yamlBytes, "byte"));
  writeWhole(out, text);

  if (options.format === "json") printJson({ out, ...totals });
  else {
    const allowed = `${totals.allowed.toLocaleString("en-US")} allowed`;
    print(
      `Wrote ${printable(out)}: ${count(totals.cells, "cell")}, ${allowed}. Review it before you commit it.`,
    );
  }
  if (totals.errors === 0) return;
  note(`${count(totals.errors, "cell")} had evaluation errors, and will fail: avp test shows which.`);
  process.exitCode = STATUS.findings;
}

function destination([out = FIRST_TABLE, second]: readonly string[]): string {
  if (second !== undefined || ![".yaml", ".yml"].includes(extensionOf(out))) {
    throw new CouldNotRun("--init writes one YAML file", `name it, as in: avp test --init ${FIRST_TABLE}`);
  }
  if (exists(out))
    throw new CouldNotRun(`${out} exists already`, "remove it, or name another file after --init");
  return out;
}

function draftedAxes(schema: Schema, known: SampleData): ActionAxes[] {
  return axesOf(schema, known).flatMap((axis) => {
    const name = formatUid(axis.action.uid);
    if (countQuestions([axis]) === 0) {
      note(`${name} is left out, since no known principal or resource fits it.`);
      return [];
    }
    if (!axis.lacksContext) return [axis];
    note(`${name} needs a context, and no table has one: fill in the blank one that it was given.`);
    return [{ ...axis, contexts: [blankContext(axis.action.context, schema, known.entities)] }];
  });
}

function tooLarge(limit: string): CouldNotRun {
  return new CouldNotRun(`the table would be over the limit of ${limit}`, FEWER);
}
