import { mapValues } from "../collections";
import { cedarString, type EntityUid, formatUid } from "../uid";

/** A value in Cedar's JSON, in the explicit forms that need no schema to read. */
export type CedarValue =
  | boolean
  | number
  | string
  | { __entity: EntityUid }
  | { __extn: { fn: string; arg: string } }
  | CedarValue[]
  | CedarRecord;

export type CedarRecord = { [name: string]: CedarValue };

export interface Entity {
  readonly uid: EntityUid;
  readonly attrs: CedarRecord;
  readonly parents: EntityUid[];
  readonly tags?: CedarRecord;
}

/** The Cedar function that makes a value of each extension type. */
export const CONSTRUCTORS = {
  ipaddr: "ip",
  decimal: "decimal",
  datetime: "datetime",
  duration: "duration",
} as const;

export function asEntityRef(value: CedarValue): EntityUid | undefined {
  return typeof value === "object" && "__entity" in value ? (value.__entity as EntityUid) : undefined;
}

export function asExtension(value: CedarValue): { fn: string; arg: string } | undefined {
  if (typeof value !== "object" || !("__extn" in value)) return undefined;
  return value.__extn as { fn: string; arg: string };
}

/** Every entity that a value mentions, at any depth. */
export function mentionedUids(value: unknown, found: EntityUid[] = []): EntityUid[] {
  if (typeof value !== "object" || value === null) return found;
  if ("__entity" in value) found.push(value.__entity as EntityUid);
  else for (const inner of Object.values(value)) mentionedUids(inner, found);
  return found;
}

/** The same text for two values that Cedar holds equal: order and repeats in sets do not count. */
export function canonical(value: unknown): string {
  if (typeof value !== "object" || value === null)
    return typeof value === "bigint" ? String(value) : JSON.stringify(value);
  if (Array.isArray(value)) return `[${[...new Set(value.map(canonical))].sort()}]`;
  const members = Object.entries(value).map(([key, inner]) => `${JSON.stringify(key)}:${canonical(inner)}`);
  return `{${members.sort()}}`;
}

/** As a policy would write it. */
export function valueText(value: CedarValue): string {
  if (typeof value === "string") return cedarString(value);
  if (typeof value !== "object") return String(value);
  if (Array.isArray(value)) return `[${value.map(valueText).join(", ")}]`;
  const [uid, extension] = [asEntityRef(value), asExtension(value)];
  if (uid) return formatUid(uid);
  if (extension) return `${extension.fn}(${cedarString(extension.arg)})`;
  const members = Object.entries(value).map(
    ([name, inner]) => `${/^[A-Za-z_]\w*$/.test(name) ? name : cedarString(name)}: ${valueText(inner)}`,
  );
  return `{${members.join(", ")}}`;
}

type Spelling = (uid: EntityUid) => unknown;

/** Without Cedar's escapes: an extension value as its text, and an entity as `entity` spells it, or in a set `member`. */
export function plainData(value: CedarValue, entity: Spelling = formatUid, member = entity): unknown {
  if (typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map((inner) => plainData(inner, member));
  const uid = asEntityRef(value);
  if (uid) return entity(uid);
  return (
    asExtension(value)?.arg ?? mapValues(value as CedarRecord, (inner) => plainData(inner, entity, member))
  );
}
