/** Turns the rows of a table into questions and cases, by looking up their names in the schema and the entities. */

import { asText, type DataPath, describeValue, isAbsent, isMap, type Report } from "../../model/data";
import type { Decision, Question } from "../../model/decide/decider";
import { untagAll } from "../../model/entities/api-values";
import type { CedarRecord } from "../../model/entities/entity";
import { canonical } from "../../model/entities/entity";
import type { EntityGraph } from "../../model/entities/graph";
import { checkExtensions } from "../../model/entities/load-entities";
import { type Reading, readRecord, readUid } from "../../model/entities/read-values";
import { References } from "../../model/entities/references";
import { shapeOf } from "../../model/entities/written-types";
import { parseEmbeddedJson } from "../../model/files/json";
import { describePlace } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import type { Slot } from "../../model/policies/policy-set";
import { type Action, isAbsentSchema, type Schema } from "../../model/schema/schema";
import { uidViolations } from "../../model/service-rules";
import { quote, suggest } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { sameNames } from "./run-tables";
import { type Case, REQUIRED_COLUMNS, type Row } from "./table";

const NO_CONTEXT: CedarRecord = {};

/** Reads the request in a row. A request that no application could make is an error, and never a passing DENY. */
export class QuestionReader {
  readonly references: References;
  private readonly checked = new Set<string>();
  private readonly contexts = new Map<Action, Map<string, CedarRecord>>();

  constructor(
    private readonly schema: Schema,
    private readonly entities: EntityGraph,
    private readonly findings: Findings,
  ) {
    this.references = new References(schema, entities);
  }

  read(row: Row): Question | undefined {
    let isSound = true;
    const report: Report = (path, message, hint) => {
      isSound = false;
      return this.findings.error(row.placeOf(path), message, hint);
    };
    const reading = this.readingWith(report);
    const { action: written } = row.cells;
    const action = this.references.action(written, asText(written), ["action"], report);
    const principal = this.readEntityCell("principal", row, action, reading);
    const resource = this.readEntityCell("resource", row, action, reading);
    const context = action && this.readContext(row, action, reading);
    if (!isSound || !action || !principal || !resource || !context) return undefined;
    return { principal, action: action.uid, resource, context };
  }

  readingWith(report: Report): Reading {
    return {
      schema: this.schema,
      report,
      entityFromText: (text, types, path) => this.references.entity(text, types, path, report),
    };
  }

  private readEntityCell(
    slot: Slot,
    row: Row,
    action: Action | undefined,
    reading: Reading,
  ): EntityUid | undefined {
    const types = action?.[`${slot}Types`] ?? [];
    const uid = readUid(row.cells[slot], types, [slot], reading);
    if (!uid || !action) return undefined;
    if (!types.includes(uid.type) && !isAbsentSchema(this.schema)) {
      const hint =
        types.length > 0 ? `it takes ${types.join(" or ")}` : "it is a group: name one of its actions";
      return reading.report(
        [slot],
        `the action ${quote(action.uid.id)} takes no ${uid.type} as its ${slot}`,
        hint,
      );
    }
    this.checkUnlisted(uid, row, [slot]);
    return uid;
  }

  private checkUnlisted(uid: EntityUid, row: Row, path: DataPath): void {
    const key = formatUid(uid);
    if (this.checked.has(key) || this.entities.get(uid)) return;
    this.checked.add(key);
    const place = row.placeOf(path);
    for (const { message, hint } of uidViolations(uid)) this.findings.serviceRule(place, message, hint);
    if (this.schema.entityTypes.get(uid.type)?.ids) return;
    const hint = "Cedar sees it with no attributes and no parents: add it, unless that is the point";
    this.findings.warning(place, `${key} is not among the entities`, hint);
  }

  readContext(row: Row, action: Action, reading: Reading): CedarRecord | undefined {
    const written = isAbsent(row.cells.context) ? "" : row.cells.context;
    const known = this.contexts.get(action) ?? new Map<string, CedarRecord>();
    this.contexts.set(action, known);
    const cached = typeof written === "string" ? known.get(written) : undefined;
    if (cached) return cached;

    const errorsBefore = this.findings.errorCount;
    const input = this.plainContext(written, row, action, reading.report);
    const type = isAbsentSchema(this.schema) ? shapeOf(input) : action.context;
    const context = input === undefined ? undefined : readRecord(input, type, ["context"], reading);
    checkExtensions(context, ["context"], reading.report);
    if (!context || this.findings.errorCount > errorsBefore) return undefined;
    if (typeof written === "string") known.set(written, context);
    return context;
  }

  /** Parses a context given as JSON text, and removes the API's wrappers unless the schema declares those names. */
  private plainContext(input: unknown, row: Row, action: Action, report: Report): unknown {
    if (typeof input === "string") {
      if (input.trim() === "") return NO_CONTEXT;
      const parsed = parseEmbeddedJson(input, row.placeOf(["context"]), this.findings)?.value;
      return isMap(parsed) ? this.plainContext(parsed, row, action, report) : parsed;
    }
    const [key = "", second] = isMap(input) ? Object.keys(input) : [];
    if (!isMap(input) || second || action.context.attributes.has(key)) return input;
    if (key === "contextMap") return untagAll(input[key], ["context", key], report);
    return key === "cedarJson" ? this.plainContext(input[key], row, action, report) : input;
  }
}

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
