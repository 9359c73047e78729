import { asText, describeValue, isAbsent } from "../../model/data";
import type { Decision } from "../../model/decide/decider";
import { canonical } from "../../model/entities/entity";
import { describePlace } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { suggest } from "../../model/text";
import { formatUid } from "../../model/uid";
import type { QuestionReader } from "./questions";
import { sameNames } from "./run-tables";
import { type Case, REQUIRED_COLUMNS, type Row } from "./table";

const DECISIONS: readonly Decision[] = ["ALLOW", "DENY"];
/** This value in the `by` column means that no policy decides, so the request is denied by default. */
const NO_POLICY = "-";

export function readCases(rows: Iterable<Row>, questions: QuestionReader, findings: Findings): Case[] {
  const cases: Case[] = [];
  for (const row of rows) {
    if (findings.overflowing) break;
    const next = readCase(row, questions, findings);
    if (next) cases.push(next);
  }
  return cases;
}

export function reportContradictions(cases: readonly Case[], findings: Findings): void {
  // Each part of a question is replaced by a number, since full texts as keys would take more memory than the table.
  const numbers = new Map<string, number>();
  const numberOf = (text: string): number => numbers.get(text) ?? numbers.set(text, numbers.size).size - 1;
  const earlier = new Map<string, Case>();
  for (const next of cases) {
    if (findings.overflowing) break;
    const parts = [...[next.principal, next.action, next.resource].map(formatUid), canonical(next.context)];
    const key = parts.map(numberOf).join();
    const twin = earlier.get(key);
    if (twin && (twin.expect !== next.expect || (twin.by && next.by && !sameNames(twin.by, next.by)))) {
      const message = `this row contradicts ${describePlace(twin.place)}, which asks the same question`;
      findings.error(next.place, message, "keep the one that is right");
    }
    if (!twin?.by) earlier.set(key, next);
  }
}

function readCase(row: Row, questions: QuestionReader, findings: Findings): Case | undefined {
  const missing = REQUIRED_COLUMNS.filter((column) => (row.cells[column] ?? "") === "");
  if (missing.length > 0) {
    const hint = `a case needs ${REQUIRED_COLUMNS.join(", ")}`;
    return findings.error(row.placeOf([]), `this case has no ${missing.join(" and no ")}`, hint);
  }
  const question = questions.read(row);
  const expect = readDecision(row, findings);
  const by = readBy(row, findings);
  if (!question || !expect) return undefined;
  const name = (!isAbsent(row.cells.name) && asText(row.cells.name)?.trim()) || undefined;
  const { principal, action, resource, context } = question;
  return { principal, action, resource, context, name, expect, by, place: row.placeOf([]) };
}

function readDecision(row: Row, findings: Findings): Decision | undefined {
  const written = asText(row.cells.expect)?.trim().toUpperCase() ?? "";
  const decision = DECISIONS.find((known) => known === written);
  if (decision) return decision;
  const message = `expect must be ALLOW or DENY, not ${describeValue(row.cells.expect)}`;
  return findings.error(row.placeOf(["expect"]), message, suggest(written, DECISIONS));
}

function readBy(row: Row, findings: Findings): string[] | undefined {
  const { by } = row.cells;
  if (isAbsent(by)) return undefined;
  const items = Array.isArray(by) ? by.map(asText) : (asText(by)?.match(/\S+/g) ?? asText(by));
  if (typeof items === "string") return undefined;
  if (items?.every((name) => name !== undefined)) {
    return items.filter((name) => name !== NO_POLICY).map((name) => name.normalize());
  }
  const hint = `list the determining policies, or write ${NO_POLICY} for a default deny`;
  return findings.error(row.placeOf(["by"]), `expected names of policies, found ${describeValue(by)}`, hint);
}
