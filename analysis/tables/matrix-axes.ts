import { asText, type DataMap, type DataPath, type Report } from "../../model/data";
import { readUid } from "../../model/entities/read-values";
import type { Slot } from "../../model/policies/policy-set";
import type { Action } from "../../model/schema/schema";
import { type EntityUid, formatUid } from "../../model/uid";
import type { QuestionReader } from "./questions";

export interface Member<Value> {
  readonly value: Value;
  readonly index: number;
  readonly path: DataPath;
}

export interface Axes {
  readonly principals: Axis<EntityUid>;
  readonly actions: Axis<Action>;
  readonly resources: Axis<EntityUid>;
}

/** One item may stand for a list of one. */
export function itemsOf(value: unknown): readonly unknown[] {
  if (value === undefined || value === null) return [];
  return Array.isArray(value) ? value : [value];
}

/** Whether the schema has such a request. A matrix over several types has no cell where it does not. */
export function fits(action: Action, principal: EntityUid, resource: EntityUid): boolean {
  return action.principalTypes.includes(principal.type) && action.resourceTypes.includes(resource.type);
}

/** The three lists, unless something was reported about them. */
export function readAxes(fields: DataMap, questions: QuestionReader, given: Report): Axes | undefined {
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
  const parties = (slot: Slot): Axis<EntityUid> => {
    const types = [...new Set(actions.members.flatMap(({ value }) => value[`${slot}Types`]))];
    const read = (input: unknown, path: DataPath): EntityUid | undefined => {
      const uid = readUid(input, types, path, questions.readingWith(report));
      return uid && questions.references.known(uid, path, report);
    };
    return new Axis(`${slot}s`, fields, read, formatUid, report);
  };
  const axes = { actions, principals: parties("principal"), resources: parties("resource") };
  if (isSound) reportIdle(axes, report);
  return isSound ? axes : undefined;
}

/** A name that is in no cell proves nothing, though it looks as if it did. */
function reportIdle({ principals, actions, resources }: Axes, report: Report): void {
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
  readonly members: Member<Value>[] = [];
  private readonly byKey = new Map<string, Member<Value>>();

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

  /** The member that `allow` means by a name, however either place spells it. */
  find(input: unknown, path: DataPath): Member<Value> | undefined {
    const value = this.read(input, path);
    if (value === undefined) return undefined;
    const key = this.keyOf(value);
    return (
      this.byKey.get(key) ??
      this.report(path, `${key} is not among the ${this.name}`, `add it to ${this.name}, or remove it here`)
    );
  }
}
