// Terraform values as they cross the wire: msgpack, with an extension type for "known after apply".
import { decode, ExtData, encode } from "@msgpack/msgpack";
import type { DynamicValue } from "./protocol";

export type Values = Record<string, unknown>;

export const UNKNOWN = new ExtData(0, new Uint8Array(1));

export const isUnknown = (value: unknown): boolean => value instanceof ExtData;

/** Null stands for a resource that does not exist. */
export const unpack = (value: DynamicValue) => decode(value.msgpack) as Values | null;

export const pack = (values: Values | null): DynamicValue => ({ msgpack: encode(values) });

/** The items of a nested block; none while a dynamic block is still unknown. */
export const itemsOf = (block: unknown): Values[] => (Array.isArray(block) ? block : []);

/** An unknown value may turn out to be anything, so it equals nothing. */
export function sameValue(a: unknown, b: unknown): boolean {
  if (isUnknown(a) || isUnknown(b)) return false;
  if (!a || !b || typeof a !== "object" || typeof b !== "object") return (a ?? null) === (b ?? null);
  const entries = Object.entries(a);
  return (
    entries.length === Object.keys(b).length &&
    entries.every(([key, item]) => sameValue(item, (b as Values)[key]))
  );
}
