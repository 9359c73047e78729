/** Checks extension values without Cedar. One bad value among a batch's entities would spoil every answer. */
import { isIP } from "node:net";
import type { ExtensionType } from "../../model/schema/schema";

const DATETIME =
  /^(\d{4}-\d\d-\d\d)(T([01]\d|2[0-3])(:[0-5]\d){2}(\.\d{3})?(Z|[+-]([01]\d|2[0-3])[0-5]\d))?$/;
const DURATION = /^-?(?=\d)(?:(\d+)d)?(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?(?:(\d+)ms)?$/;
const UNIT_MILLISECONDS = [86_400_000n, 3_600_000n, 60_000n, 1000n, 1n];

export const EXTENSIONS: Record<ExtensionType, { accepts(text: string): boolean; example: string }> = {
  ipaddr: { accepts: isAddress, example: '"10.0.0.1", "10.0.0.0/8" or "::1"' },
  decimal: { accepts: isDecimal, example: '"12.5", with one to four decimal places' },
  datetime: { accepts: isDatetime, example: 'a Date, "2025-01-31" or "2025-01-31T09:00:00Z"' },
  duration: { accepts: isDuration, example: '"1d2h30m" or "500ms"' },
};

const fitsLong = (value: bigint): boolean => BigInt.asIntN(64, value) === value;

function isAddress(text: string): boolean {
  // Cedar takes neither a zone nor an IPv4 address inside an IPv6 one.
  const [, address = "", prefix = "0"] = /^([\d.]+|[\da-f:]+)(?:\/(0|[1-9]\d*))?$/i.exec(text) ?? [];
  const version = isIP(address);
  return version !== 0 && Number(prefix) <= (version === 4 ? 32 : 128);
}

function isDecimal(text: string): boolean {
  const [, whole, fraction = ""] = /^(-?\d{1,15})\.(\d{1,4})$/.exec(text) ?? [];
  return whole !== undefined && fitsLong(BigInt(whole + fraction.padEnd(4, "0")));
}

function isDatetime(text: string): boolean {
  const day = DATETIME.exec(text)?.[1];
  // JavaScript reads 30 February as a day in March.
  return day !== undefined && new Date(day).toJSON()?.startsWith(day) === true;
}

function isDuration(text: string): boolean {
  const amounts = DURATION.exec(text)?.slice(1);
  if (!amounts) return false;
  return fitsLong(
    UNIT_MILLISECONDS.reduce((sum, unit, index) => sum + unit * BigInt(amounts[index] ?? 0), 0n),
  );
}
