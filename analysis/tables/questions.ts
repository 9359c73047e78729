import { asText, type DataPath, isAbsent, isMap, type Report } from "../../model/data";
import type { Question } from "../../model/decide/decider";
import { untagAll } from "../../model/entities/api-values";
import type { CedarRecord } from "../../model/entities/entity";
import type { EntityGraph } from "../../model/entities/graph";
import { checkExtensions } from "../../model/entities/load-entities";
import { type Reading, readRecord, readUid } from "../../model/entities/read-values";
import { References } from "../../model/entities/references";
import { shapeOf } from "../../model/entities/written-types";
import { parseEmbeddedJson } from "../../model/files/json";
import type { Findings } from "../../model/findings";
import type { Slot } from "../../model/policies/policy-set";
import { type Action, isAbsentSchema, type Schema } from "../../model/schema/schema";
import { uidViolations } from "../../model/service-rules";
import { quote } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import type { Row } from "./table";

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
