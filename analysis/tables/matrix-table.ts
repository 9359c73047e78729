/** A matrix names principals, actions and resources and lists what is allowed. Every other cell is a DENY. */
import { type DataMap, type DataPath, describeValue, isMap } from "../../model/data";
import { type Document, reporter, within } from "../../model/files/document";
import { readFields } from "../../model/files/fields";
import type { Place } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { quote } from "../../model/text";
import { type Axes, fits, itemsOf, type Member, readAxes } from "./matrix-axes";
import type { QuestionReader } from "./questions";
import type { Case } from "./table";

const REQUIRED_KEYS = ["principals", "actions", "resources", "allow"];
const KEYS = [...REQUIRED_KEYS, "context"];

/** `matrix:` holds one, or a list of them. */
export function matricesIn(document: Document, { matrix }: DataMap): Document[] {
  if (matrix === undefined) return [];
  if (!Array.isArray(matrix)) return [within(document, ["matrix"], matrix)];
  return matrix.map((each, index) => within(document, ["matrix", index], each));
}

/** Needs no name to be looked up, so that a matrix that is too large costs nothing. */
export function countCells({ value }: Document): number {
  if (!isMap(value)) return 0;
  return itemsOf(value.principals).length * itemsOf(value.actions).length * itemsOf(value.resources).length;
}

export function readMatrix(matrix: Document, questions: QuestionReader, findings: Findings): Case[] {
  const errorsBefore = findings.errorCount;
  const report = reporter(matrix, findings);
  const fields = readFields(matrix.value, KEYS, [], report);
  if (!fields) return [];
  const missing = REQUIRED_KEYS.filter((key) => fields[key] === undefined);
  if (missing.length > 0) {
    const hint = `a matrix needs ${REQUIRED_KEYS.join(", ")}; where nothing is allowed, write allow: {}`;
    return report([], `this matrix has no ${missing.join(" and no ")}`, hint) ?? [];
  }
  const axes = readAxes(fields, questions, report);
  if (!axes) return [];
  const row = { cells: { context: fields.context }, placeOf: matrix.placeOf };
  const actions = axes.actions.members.map((action) => ({
    action,
    context: questions.readContext(row, action.value, questions.readingWith(report)) ?? {},
  }));
  const allowed = readAllowed(matrix, fields.allow, axes, findings);
  if (findings.errorCount > errorsBefore) return [];

  const cases: Case[] = [];
  for (const principal of axes.principals.members) {
    const listed = matrix.placeOf(principal.path);
    for (const resource of axes.resources.members) {
      for (const { action, context } of actions) {
        if (!fits(action.value, principal.value, resource.value)) continue;
        const grant = allowed.get(keyOf(principal, resource, action));
        cases.push({
          principal: principal.value,
          action: action.value.uid,
          resource: resource.value,
          context,
          expect: grant ? "ALLOW" : "DENY",
          // A denied cell is written nowhere, so it points at the line that would have to allow it.
          place: grant ?? allowed.get(keyOf(principal, resource)) ?? allowed.get(keyOf(principal)) ?? listed,
        });
      }
    }
  }
  return cases;
}

const keyOf = (...members: Member<unknown>[]): string => members.map(({ index }) => index).join();

/** Where `allow` names each principal, each resource below one, and each action below that. */
function readAllowed(matrix: Document, allow: unknown, axes: Axes, findings: Findings): Map<string, Place> {
  const report = reporter(matrix, findings);
  const places = new Map<string, Place>();
  const entriesOf = (value: unknown, path: DataPath, what: string): [string, unknown][] => {
    if (value === null || isMap(value)) return findings.overflowing ? [] : Object.entries(value ?? {});
    const hint = "write allow: { PRINCIPAL: { RESOURCE: [ACTION, …] } }";
    return report(path, `expected a map of ${what}, found ${describeValue(value)}`, hint) ?? [];
  };

  for (const [who, grants] of entriesOf(allow, ["allow"], "principals")) {
    const principal = axes.principals.find(who, ["allow", who]);
    if (principal) places.set(keyOf(principal), matrix.placeOf(["allow", who]));
    for (const [what, actions] of entriesOf(grants, ["allow", who], "resources")) {
      const path = ["allow", who, what];
      const resource = axes.resources.find(what, path);
      if (principal && resource) places.set(keyOf(principal, resource), matrix.placeOf(path));
      for (const [index, written] of itemsOf(actions).entries()) {
        const action = axes.actions.find(written, [...path, index]);
        if (!principal || !resource || !action) continue;
        places.set(keyOf(principal, resource, action), matrix.placeOf([...path, index]));
        if (fits(action.value, principal.value, resource.value)) continue;
        const types = `from a ${principal.value.type} to a ${resource.value.type}`;
        report(
          [...path, index],
          `the action ${quote(action.value.uid.id)} does not go ${types}`,
          "remove it",
        );
      }
    }
  }
  return places;
}
