/** Infers types from the values themselves, for a store that has no schema. */
import { isMap, Literal } from "../data";
import { EXTENSION_TYPES, type RecordType, type ValueType } from "../schema/schema";
import { CONSTRUCTORS } from "./entity";

/** An entity needs `__entity` and an extension value `__extn`. The caller infers each member of a set separately. */
export function typeOf(input: unknown): ValueType {
  const value = input instanceof Literal ? input.value : input;
  if (typeof value === "boolean") return { kind: "Boolean" };
  if (typeof value === "number") return { kind: "Long" };
  if (Array.isArray(value)) return { kind: "Set", element: { kind: "String" } };
  if (!isMap(value)) return { kind: "String" };
  const { __entity: entity, __extn: call } = value;
  if (isMap(entity)) return { kind: "Entity", name: String(entity.type ?? entity.entityType) };
  const name = isMap(call) ? EXTENSION_TYPES.find((each) => CONSTRUCTORS[each] === call.fn) : undefined;
  return name ? { kind: "Extension", name } : shapeOf(value);
}

export function shapeOf(input: unknown): RecordType {
  const members = Object.entries(isMap(input) ? input : {});
  return {
    kind: "Record",
    attributes: new Map(members.map(([name, value]) => [name, { type: typeOf(value), required: true }])),
  };
}
