import { lineageFinder } from "../../model/decide/lineage";
import { EntityGraph } from "../../model/entities/graph";
import { type Action, ancestorTypes, type Schema } from "../../model/schema/schema";
import { type Expression, entityLiteral, leaf } from "../../model/syntax/expression";
import type { Outline, Part } from "../../model/syntax/policy-tree";
import { print } from "../../model/syntax/print";
import { formatUid } from "../../model/uid";

interface Widening {
  readonly change: string;
  /** Absent when the part takes anything. */
  readonly result?: Expression;
}

/** Each entry lists ways to make one widening, widest first: a condition may not suit every type. */
export function wideningsOf(part: Part, { scope }: Outline, schema: Schema): Widening[][] {
  const constraint = scope[part];
  if (!constraint) return [];
  const from = `widen ${print(constraint)} to`;
  const to = (result: Expression): Widening => ({ change: `${from} ${print(result)}`, result });
  const anything = { change: `${from} any ${part}` };
  const [variable, target] = [leaf("Var", part), constraint.operands[1]];
  const ofType = (text?: string): Widening => to({ op: "is", operands: [variable], text });
  const actions = actionsIn(scope.action, schema);

  if (part === "action") {
    const shapes = new Set(actions.map(shapeOf));
    const alike = [...schema.actions.values()].filter((action) => shapes.has(shapeOf(action)));
    const result = {
      op: "in",
      operands: [variable, { op: "Set", operands: alike.map(({ uid }) => entityLiteral(uid)) }],
    };
    const change = `${from} any action that takes the same types and context`;
    return [alike.length > actions.length ? [anything, { change, result }] : [anything]];
  }
  if (!target) return [[anything]];
  const members = to({ op: "in", operands: [variable, target] });
  if (constraint.op === "is") return [[ofType(constraint.text)], [members]];

  const types = [...new Set(actions.flatMap((action) => action[`${part}Types`]))];
  const parents = new Set(types.flatMap((type) => [...ancestorTypes(schema, type)]));
  const hasMembers = (target.entity ? [target.entity.type] : types).some((type) => parents.has(type));
  const widest = [anything, ...types.map(ofType)];
  return constraint.op === "==" && hasMembers ? [widest, [members]] : [widest];
}

const NO_ENTITIES = new EntityGraph();

function actionsIn(constraint: Expression | undefined, schema: Schema): Action[] {
  const target = constraint?.operands[1];
  const named = target && (target.op === "Set" ? target.operands : [target]).map((each) => print(each));
  const find = lineageFinder(NO_ENTITIES, schema);
  return [...schema.actions.values()].filter(
    ({ uid, principalTypes }) =>
      principalTypes.length > 0 &&
      (!named || named.some((key) => key === formatUid(uid) || find(uid).ancestors.has(key))),
  );
}

function shapeOf({ principalTypes, resourceTypes, context }: Action): string {
  return JSON.stringify([principalTypes, resourceTypes, context], (_, value) =>
    value instanceof Map ? [...value] : value,
  );
}
