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

/** Returns the entity that a value refers to. A record may have a field called `__entity`, so the shape is checked. */
export function asEntityRef(value: CedarValue): EntityUid | undefined {
  const uid = typeof value === "object" && "__entity" in value ? (value.__entity as EntityUid) : undefined;
  return typeof uid?.type === "string" && typeof uid.id === "string" ? uid : undefined;
}

export function asExtension(value: CedarValue): { fn: string; arg: string } | undefined {
  const call =
    typeof value === "object" && "__extn" in value
      ? (value.__extn as { fn: string; arg: string })
      : undefined;
  return typeof call?.fn === "string" && call.arg !== undefined ? call : undefined;
}

/** Lists every entity that some attributes, tags or contexts mention, at any depth. */
export function mentionedUids(...records: (CedarRecord | undefined)[]): EntityUid[] {
  const found: EntityUid[] = [];
  const visit = (value: CedarValue): void => {
    if (typeof value !== "object") return;
    const uid = asEntityRef(value);
    if (uid) found.push(uid);
    else for (const inner of Object.values(value)) visit(inner as CedarValue);
  };
  for (const record of records) for (const value of Object.values(record ?? {})) visit(value);
  return found;
}

/** Returns the same text for any two values that Cedar finds equal. Order and repeats in a set do not count. */
export function canonical(value: unknown): string {
  if (typeof value !== "object" || value === null)
    return typeof value === "bigint" ? String(value) : JSON.stringify(value);
  if (Array.isArray(value)) return `[${[...new Set(value.map(canonical))].sort()}]`;
  const members = Object.entries(value).map(([key, inner]) => `${JSON.stringify(key)}:${canonical(inner)}`);
  return `{${members.sort()}}`;
}

/** Writes a value as it would appear in a policy. */
export function valueText(value: CedarValue): string {
  if (typeof value === "string") return cedarString(value);
  if (typeof value !== "object") return String(value);
  if (Array.isArray(value)) return `[${value.map(valueText).join(", ")}]`;
  const [uid, extension] = [asEntityRef(value), asExtension(value)];
  if (uid) return formatUid(uid);
  if (extension) return `${extension.fn}(${cedarString(extension.arg)})`;
  return recordText(value as CedarRecord);
}

export function recordText(record: CedarRecord): string {
  const members = Object.entries(record).map(
    ([name, inner]) => `${/^[A-Za-z_]\w*$/.test(name) ? name : cedarString(name)}: ${valueText(inner)}`,
  );
  return `{${members.join(", ")}}`;
}

type Spelling = (uid: EntityUid) => unknown;

/**
 * Converts a value to plain JSON, without `__entity` and `__extn`. An extension value becomes its text. The function
 * `entity` writes each entity, except inside a set, where `member` does.
 */
export function plainData(value: CedarValue, entity: Spelling = formatUid, member = entity): unknown {
  if (typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map((inner) => plainData(inner, member));
  const uid = asEntityRef(value);
  if (uid) return entity(uid);
  return (
    asExtension(value)?.arg ?? mapValues(value as CedarRecord, (inner) => plainData(inner, entity, member))
  );
}
