/** A matrix names principals, actions and resources and lists what is allowed. Every other cell is a DENY. */
import {
  asText,
  type DataMap,
  type DataPath,
  describeValue,
  isMap,
  type Report,
  readFields,
} from "../../model/data";
import { readUid } from "../../model/entities/read-values";
import { reporter, within } from "../../model/files/document";
import type { Document, Place } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import type { Slot } from "../../model/policies/policy-set";
import type { Action } from "../../model/schema/schema";
import { quote } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import type { QuestionReader } from "./questions";
import type { Case } from "./table";

const REQUIRED_KEYS = ["principals", "actions", "resources", "allow"];
const KEYS = [...REQUIRED_KEYS, "context"];

/** The key `matrix` holds either one matrix or a list of them. */
export function matricesIn(document: Document, { matrix }: DataMap): Document[] {
  if (matrix === undefined) return [];
  if (!Array.isArray(matrix)) return [within(document, ["matrix"], matrix)];
  return matrix.map((each, index) => within(document, ["matrix", index], each));
}

/** Counts cells without resolving any name, so that an oversized matrix is refused at once. */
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

const keyOf = (...members: AxisMember<unknown>[]): string => members.map(({ index }) => index).join();

/** Maps each principal, resource and action under `allow` to the place where it is written. */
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

interface AxisMember<Value> {
  readonly value: Value;
  readonly index: number;
  readonly path: DataPath;
}

interface Axes {
  readonly principals: Axis<EntityUid>;
  readonly actions: Axis<Action>;
  readonly resources: Axis<EntityUid>;
}

/** One item may stand for a list of one. */
function itemsOf(value: unknown): readonly unknown[] {
  if (value === undefined || value === null) return [];
  return Array.isArray(value) ? value : [value];
}

/** Whether the schema allows such a request. A matrix over several types has no cell for one that it does not. */
function fits(action: Action, principal: EntityUid, resource: EntityUid): boolean {
  return action.principalTypes.includes(principal.type) && action.resourceTypes.includes(resource.type);
}

/** Reads the lists of principals, actions and resources. Returns undefined if it reported anything. */
function readAxes(fields: DataMap, questions: QuestionReader, given: Report): Axes | undefined {
  let isSound = true;
  const report: Report = (...finding) => {
    isSound = false;
    return given(...finding);
  };
  const actions = new Axis(
    "actions",
    fields,
    (input, path) => questions.references.action(input, asText(input), path, report),
    ({ uid }) => formatUid(uid),
    report,
  );
  const entityAxis = (slot: Slot): Axis<EntityUid> => {
    const types = [...new Set(actions.members.flatMap(({ value }) => value[`${slot}Types`]))];
    const read = (input: unknown, path: DataPath): EntityUid | undefined => {
      const uid = readUid(input, types, path, questions.readingWith(report));
      return uid && questions.references.known(uid, path, report);
    };
    return new Axis(`${slot}s`, fields, read, formatUid, report);
  };
  const axes = { actions, principals: entityAxis("principal"), resources: entityAxis("resource") };
  if (isSound) reportUnusedNames(axes, report);
  return isSound ? axes : undefined;
}

/** Reports a name that is in no cell. It would look tested, though nothing asks about it. */
function reportUnusedNames({ principals, actions, resources }: Axes, report: Report): void {
  const typesOf = ({ members }: Axis<EntityUid>): Set<string> =>
    new Set(members.map(({ value }) => value.type));
  const [principalTypes, resourceTypes] = [typesOf(principals), typesOf(resources)];
  for (const { value: action, path } of actions.members) {
    const hasPrincipal = action.principalTypes.some((type) => principalTypes.has(type));
    if (hasPrincipal && action.resourceTypes.some((type) => resourceTypes.has(type))) continue;
    const hint =
      action.principalTypes.length > 0
        ? `it goes from ${action.principalTypes.join(" or ")} to ${action.resourceTypes.join(" or ")}`
        : "it is a group: name its actions";
    report(
      path,
      `${formatUid(action.uid)} takes none of these ${hasPrincipal ? "resources" : "principals"}`,
      hint,
    );
  }
  for (const [slot, { members }] of [
    ["principal", principals],
    ["resource", resources],
  ] as const) {
    const taken = new Set(actions.members.flatMap(({ value }) => value[`${slot}Types`]));
    for (const { value, path } of members.filter((member) => !taken.has(member.value.type))) {
      report(
        path,
        `none of these actions takes a ${value.type} as its ${slot}`,
        "remove it, or add an action",
      );
    }
  }
}

class Axis<Value> {
  readonly members: AxisMember<Value>[] = [];
  private readonly byKey = new Map<string, AxisMember<Value>>();

  constructor(
    private readonly name: string,
    fields: DataMap,
    private readonly read: (input: unknown, path: DataPath) => Value | undefined,
    private readonly keyOf: (value: Value) => string,
    private readonly report: Report,
  ) {
    const items = itemsOf(fields[name]);
    if (items.length === 0) report([name], `this matrix has no ${name}, so it proves nothing`, "list some");
    for (const [index, input] of items.entries()) {
      const path = [name, index];
      const value = read(input, path);
      if (value === undefined) continue;
      const member = { value, index, path };
      if (this.byKey.has(keyOf(value))) report(path, `${keyOf(value)} is listed twice`, "remove one");
      this.byKey.set(keyOf(value), member);
      this.members.push(member);
    }
  }

  /** Finds the member that a name under `allow` refers to, even if the two are spelled differently. */
  find(input: unknown, path: DataPath): AxisMember<Value> | undefined {
    const value = this.read(input, path);
    if (value === undefined) return undefined;
    const key = this.keyOf(value);
    return (
      this.byKey.get(key) ??
      this.report(path, `${key} is not among the ${this.name}`, `add it to ${this.name}, or remove it here`)
    );
  }
}
