import { type CedarRecord, type CedarValue, CONSTRUCTORS } from "../../model/entities/entity";
import type { EntityGraph } from "../../model/entities/graph";
import type { RecordType, Schema, ValueType } from "../../model/schema/schema";

const BLANKS = { ipaddr: "0.0.0.0", decimal: "0.0", datetime: "1970-01-01", duration: "0s" } as const;

/** The least that a context of this type must hold, for a person to fill in. */
export function blankContext(context: RecordType, schema: Schema, entities: EntityGraph): CedarRecord {
  const blank = (type: ValueType): CedarValue => {
    switch (type.kind) {
      case "Record":
        return blankContext(type, schema, entities);
      case "Extension":
        return { __extn: { fn: CONSTRUCTORS[type.name], arg: BLANKS[type.name] } };
      case "Entity": {
        const known = entities.all.find(({ uid }) => uid.type === type.name)?.uid.id;
        return {
          __entity: {
            type: type.name,
            id: known ?? schema.entityTypes.get(type.name)?.ids?.[0] ?? "someone",
          },
        };
      }
      default:
        return { String: "", Long: 0, Boolean: false, Set: [] }[type.kind];
    }
  };
  const required = [...context.attributes].filter(([, attribute]) => attribute.required);
  return Object.fromEntries(required.map(([name, { type }]) => [name, blank(type)]));
}
