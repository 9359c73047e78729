/** The types that values have as they are written, for a store with no schema to say them. */
import { isMap, Literal } from "../data";
import { EXTENSION_TYPES, type RecordType, type ValueType } from "../schema/schema";
import { CONSTRUCTORS } from "./entity";

/** As in Cedar's JSON, an entity or an extension value needs its escape. A set's members each have their own type. */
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
