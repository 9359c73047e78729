/** The handler has no Cedar to ask, and the store would fail the whole call over one bad value. */
import { isIP } from "node:net";
import { asExtension, type CedarValue } from "../../model/entities/entity";

const DATETIME =
  /^(\d{4}-\d\d-\d\d)(T([01]\d|2[0-3])(:[0-5]\d){2}(\.\d{3})?(Z|[+-]([01]\d|2[0-3])[0-5]\d))?$/;

const IS_WELL_FORMED: Readonly<Record<string, (text: string) => boolean>> = {
  ip(text) {
    const [, address = "", bits = "0"] = /^([\d.]+|[\da-f:]+)(?:\/(0|[1-9]\d{0,2}))?$/i.exec(text) ?? [];
    const version = isIP(address);
    return version !== 0 && Number(bits) <= (version === 4 ? 32 : 128);
  },
  decimal: (text) => /^-?\d{1,14}\.\d{1,4}$/.test(text),
  datetime(text) {
    const day = DATETIME.exec(text)?.[1];
    return day !== undefined && Boolean(new Date(day).toJSON()?.startsWith(day));
  },
  duration: (text) => /^-?(?=\d)(\d{1,9}d)?(\d{1,9}h)?(\d{1,9}m)?(\d{1,12}s)?(\d{1,15}ms)?$/.test(text),
};

/** Whether every IP address, decimal, datetime and duration in a value is one that Cedar takes. */
export function hasSoundExtensions(value: CedarValue | undefined): boolean {
  if (typeof value !== "object") return true;
  const call = asExtension(value);
  if (call) return IS_WELL_FORMED[call.fn]?.(call.arg) ?? false;
  return Object.values(value).every((inner) => hasSoundExtensions(inner as CedarValue));
}
