/** The values of `ipaddr`, `decimal`, `datetime` and `duration`, read from the same texts that Cedar takes. */
import type { ExtensionType } from "../schema/schema";

/** A Long is a number whenever a number holds it exactly, so that two equal Longs are always `===`. */
export type Long = number | bigint;

/** Returns undefined on an overflow. */
export function toLong(value: bigint): Long | undefined {
  if (BigInt.asIntN(64, value) !== value) return undefined;
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export const MILLISECONDS = { d: 86_400_000n, h: 3_600_000n, m: 60_000n, s: 1000n, ms: 1n };

export class ExtensionValue {
  /** `amount` is in milliseconds or ten-thousandths. For an address it is its 128 bits, of which IPv4 uses the first 32. */
  constructor(
    readonly kind: ExtensionType,
    readonly amount: Long,
    readonly range?: { readonly isV6: boolean; readonly prefix: number },
  ) {}

  get key(): string {
    return `${this.kind}(${this.amount}${this.range ? ` ${this.range.isV6} ${this.range.prefix}` : ""})`;
  }

  isInRange({ amount, range }: ExtensionValue): boolean {
    if (!range || this.range?.isV6 !== range.isV6 || this.range.prefix < range.prefix) return false;
    return (BigInt(this.amount) ^ BigInt(amount)) >> BigInt(128 - range.prefix) === 0n;
  }
}

/** Returns undefined if Cedar would refuse the text. `fn` is the function that makes the value, such as `ip`. */
export function parseExtension(fn: string, text: string): ExtensionValue | undefined {
  if (fn === "ip") return parseAddress(text);
  if (fn !== "decimal" && fn !== "datetime" && fn !== "duration") return undefined;
  const exact = AMOUNTS[fn](text);
  const amount = exact === undefined ? undefined : toLong(exact);
  return amount === undefined ? undefined : new ExtensionValue(fn, amount);
}

const DATETIME =
  /^(\d{4}-\d\d-\d\d)(T([01]\d|2[0-3])(:[0-5]\d){2}(\.\d{3})?(Z|[+-]([01]\d|2[0-3])[0-5]\d))?$/;
const DURATION = /^-?(?=\d)(?:(\d+)d)?(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?(?:(\d+)ms)?$/;

const AMOUNTS = {
  decimal(text: string): bigint | undefined {
    const [, whole, fraction = ""] = /^(-?\d+)\.(\d{1,4})$/.exec(text) ?? [];
    return whole === undefined ? undefined : BigInt(whole + fraction.padEnd(4, "0"));
  },
  datetime(text: string): bigint | undefined {
    const day = DATETIME.exec(text)?.[1];
    // JavaScript reads 30 February as a day in March.
    if (day === undefined || !new Date(day).toJSON()?.startsWith(day)) return undefined;
    return BigInt(Date.parse(text.replace(/(?<=T.*[+-]\d\d)(?=\d\d$)/, ":")));
  },
  duration(text: string): bigint | undefined {
    const amounts = DURATION.exec(text)?.slice(1);
    const size =
      amounts &&
      Object.values(MILLISECONDS).reduce((sum, unit, at) => sum + unit * BigInt(amounts[at] ?? 0), 0n);
    return size !== undefined && text.startsWith("-") ? -size : size;
  },
};

function parseAddress(text: string): ExtensionValue | undefined {
  // Cedar takes neither a zone nor an IPv4 address inside an IPv6 one.
  const [, address = "", given] = /^([\d.]+|[\da-f:]+)(?:\/(0|[1-9]\d*))?$/i.exec(text) ?? [];
  const [isV6, width] = address.includes(":") ? [true, 128] : [false, 32];
  const prefix = Number(given ?? width);
  const isAddress = isV6
    ? URL.canParse(`http://[${address}]`)
    : address.split(".").length === 4 &&
      address.split(".").every((byte) => String(Number(byte) % 256) === byte);
  if (!isAddress || prefix > width) return undefined;
  const hex = (groups: readonly string[], digits: number): string =>
    groups.map((group) => group.padStart(digits, "0")).join("");
  const [head = "", tail = ""] = isV6
    ? address.split("::").map((side) => hex(side.split(":").filter(Boolean), 4))
    : [
        hex(
          address.split(".").map((byte) => Number(byte).toString(16)),
          2,
        ),
      ];
  return new ExtensionValue("ipaddr", BigInt(`0x${head.padEnd(32 - tail.length, "0")}${tail}`), {
    isV6,
    prefix,
  });
}

export const [YEAR_0, YEAR_10000] = [-62_167_219_200_000n, 253_402_300_800_000n];
const FURTHEST_ZONE = 86_340_000n;

/** Whether a value can be written in Cedar. A datetime that `offset` has moved outside the years 0 to 9999 cannot. */
export const hasText = ({ kind, amount }: ExtensionValue): boolean =>
  kind !== "datetime" || (amount >= YEAR_0 - FURTHEST_ZONE && amount < YEAR_10000 + FURTHEST_ZONE);

export function extensionText({ kind, amount, range }: ExtensionValue): string {
  const value = BigInt(amount);
  const [sign, size] = value < 0n ? ["-", -value] : ["", value];
  if (kind === "decimal")
    return `${sign}${size / 10_000n}.${String(size % 10_000n)
      .padStart(4, "0")
      .replace(/0{1,3}$/, "")}`;
  if (kind === "duration") {
    const [unit, length] = Object.entries(MILLISECONDS).find(([, each]) => size % each === 0n) ?? ["ms", 1n];
    return `${sign}${size / length}${unit}`;
  }
  if (!range) {
    const shift = value < YEAR_0 ? FURTHEST_ZONE : value >= YEAR_10000 ? -FURTHEST_ZONE : 0n;
    const zone = shift === 0n ? "Z" : shift > 0n ? "+2359" : "-2359";
    return new Date(Number(value + shift)).toISOString().replace(/(\.000)?Z/, zone);
  }
  const digits = value.toString(16).padStart(32, "0");
  const bytes = (digits.match(/../g) ?? []).slice(0, 4).map((byte) => Number.parseInt(byte, 16));
  const groups = (digits.match(/..../g) ?? []).map((group) => Number.parseInt(group, 16).toString(16));
  const [text, width] = range.isV6 ? [groups.join(":"), 128] : [bytes.join("."), 32];
  return range.prefix === width ? text : `${text}/${range.prefix}`;
}

/** The ranges that each of Cedar's tests of an address stands for. */
export const ADDRESS_RANGES = {
  isIpv4: ["0.0.0.0/0"],
  isIpv6: ["::/0"],
  isLoopback: ["127.0.0.0/8", "::1"],
  isMulticast: ["224.0.0.0/4", "ff00::/8"],
} as const;

export const DURATION_UNITS = {
  toMilliseconds: MILLISECONDS.ms,
  toSeconds: MILLISECONDS.s,
  toMinutes: MILLISECONDS.m,
  toHours: MILLISECONDS.h,
  toDays: MILLISECONDS.d,
};
