/** TypeScript for Cedar's types. Every name from the schema goes through `literal` or `key`. */
import type { RecordType, ValueType } from "../../model/schema/schema";
import { printableJson } from "../../model/text";

const SCALARS = {
  String: "string",
  Long: "number | bigint",
  Boolean: "boolean",
  ipaddr: "string",
  decimal: "string | number",
  datetime: "Date | string",
  duration: "string",
};

export const literal = (text: string): string => printableJson(text);
export const key = (name: string): string => (/^[A-Za-z_]\w*$/.test(name) ? name : literal(name));
export const indent = (text: string): string => text.replace(/^/gm, "  ");

export function union(members: readonly string[]): string {
  return members.length > 0 ? members.join(" | ") : "never";
}

export function block(lines: readonly string[]): string {
  return lines.length > 0 ? `{\n${indent(lines.join("\n"))}\n}` : "{}";
}

export function valueType(type: ValueType): string {
  switch (type.kind) {
    case "Entity":
      return `Related<${literal(type.name)}>`;
    case "Set":
      return `Many<${valueType(type.element)}>`;
    case "Record":
      return recordType(type);
    case "Extension":
      return SCALARS[type.name];
    default:
      return SCALARS[type.kind];
  }
}

/** A member that holds a record, and may be left out if the record may be empty. */
export function recordMember(name: string, type: RecordType): string {
  const isNeeded = [...type.attributes.values()].some(({ required }) => required);
  return `readonly ${name}${isNeeded ? "" : "?"}: ${recordType(type)};`;
}

function recordType({ attributes }: RecordType): string {
  if (attributes.size === 0) return "Record<string, never>";
  return block(
    [...attributes].map(([name, { type, required }]) => {
      if (required) return `readonly ${key(name)}: ${valueType(type)};`;
      // The compiler finds `toString` and its kin on every object, even where the attribute is left out.
      const inherited =
        name in Object.prototype && !name.startsWith("__") ? ` | Object[${literal(name)}]` : "";
      return `readonly ${key(name)}?: ${valueType(type)} | null | undefined${inherited};`;
    }),
  );
}
