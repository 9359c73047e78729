/** ipaddr, decimal, datetime and duration: their texts, both ways, and their methods. */

import { cedar } from "../../../model/cedar";
import type { ExtensionType } from "../../../model/schema/schema";
import type { MethodName } from "../../../model/syntax/expression";
import { and, atMost, between, bits, FALSE, int, ite, not, or, same, type Term, TRUE } from "./smt";
import { type Atom, type AtomKind, atom } from "./symbols";

const UNITS = { d: 86_400_000n, h: 3_600_000n, m: 60_000n, s: 1000n, ms: 1n };
const [YEAR_0, YEAR_10000] = [-62_167_219_200_000n, 253_402_300_800_000n];
const FURTHEST_ZONE = 86_340_000n;

const validity = new Map<string, boolean>();

/** Nothing, if Cedar refuses the text. */
export function parseExtension(fn: string, text: string): Atom | undefined {
  const context = { value: { __extn: { fn, arg: text } } };
  const isValid =
    validity.get(fn + text) ?? cedar((engine) => engine.checkParseContext({ context })).type === "success";
  validity.set(fn + text, isValid);
  if (!isValid) return undefined;
  if (fn === "ip") return parseIp(text);
  if (fn === "datetime") return atom(fn, int(Date.parse(text.replace(/([+-]\d\d)(\d\d)$/, "$1:$2"))));
  if (fn === "decimal") {
    const [whole, fraction = ""] = text.split(".");
    return atom(fn, int(BigInt(whole + fraction.padEnd(4, "0"))));
  }
  const parts = [...text.matchAll(/(\d+)(ms|[dhms])/g)].map(
    ([, amount = "", unit]) => BigInt(amount) * UNITS[unit as keyof typeof UNITS],
  );
  return atom(
    "duration",
    int(parts.reduce((sum, part) => sum + part, 0n) * (text.startsWith("-") ? -1n : 1n)),
  );
}

function parseIp(text: string): Atom {
  const isV6 = text.includes(":");
  const [address = "", prefix = isV6 ? "128" : "32"] = text.split("/");
  const hex = (groups: readonly string[], width: number): string =>
    groups.map((group) => group.padStart(width, "0")).join("");
  const [head = "", tail = ""] = isV6
    ? address.split("::").map((side) => hex(side.split(":").filter(Boolean), 4))
    : [
        hex(
          address.split(".").map((byte) => Number(byte).toString(16)),
          2,
        ),
      ];
  return {
    kind: "ipaddr",
    terms: [
      String(isV6),
      bits(BigInt(`0x${head.padEnd(32 - tail.length, "0")}${tail}`)),
      bits(Number(prefix)),
    ],
  };
}

export function extensionText(
  kind: ExtensionType,
  [value = 0n, address = 0n, prefix]: readonly (bigint | undefined)[],
): string {
  const [sign, size] = value < 0n ? ["-", -value] : ["", value];
  if (kind === "decimal")
    return `${sign}${size / 10_000n}.${String(size % 10_000n)
      .padStart(4, "0")
      .replace(/0{1,3}$/, "")}`;
  if (kind === "duration") {
    const [unit, length] = Object.entries(UNITS).find(([, each]) => size % each === 0n) ?? ["ms", 1n];
    return `${sign}${size / length}${unit}`;
  }
  if (kind === "datetime") {
    const shift = value < YEAR_0 ? FURTHEST_ZONE : value >= YEAR_10000 ? -FURTHEST_ZONE : 0n;
    const zone = shift === 0n ? "Z" : shift > 0n ? "+2359" : "-2359";
    return new Date(Number(value + shift)).toISOString().replace(/(\.000)?Z/, zone);
  }
  const digits = bits(address).slice(2);
  const bytes = (digits.match(/../g) ?? []).slice(0, 4).map((byte) => Number.parseInt(byte, 16));
  const groups = (digits.match(/..../g) ?? []).map((group) => Number.parseInt(group, 16).toString(16));
  const [text, width] = value === 1n ? [groups.join(":"), 128n] : [bytes.join("."), 32n];
  return prefix === undefined || prefix === width ? text : `${text}/${prefix}`;
}

/** What an example says where any date will do. */
export const ORDINARY_DATE = BigInt(Date.UTC(2025, 0, 1));

/** Conditions under which a reader would take the value for a real one, the plainest first. */
export function ordinaryForms(value: Atom): Term[] {
  const [term, , prefix = ""] = value.terms;
  const inSteps = (step: bigint, least: bigint, most: bigint): Term =>
    and(between(least, term, most), same(`(mod ${term} ${step})`, "0"));
  const [year, safe] = [366n * UNITS.d, BigInt(Number.MAX_SAFE_INTEGER)];
  const forms: Partial<Record<AtomKind, Term[]>> = {
    Long: [
      between(0n, term, 100n),
      between(-1_000_000_000n, term, 1_000_000_000n),
      between(-safe, term, safe),
    ],
    decimal: [inSteps(10_000n, 0n, 1_000_000n), between(-safe, term, safe)],
    duration: [inSteps(UNITS.h, 0n, 30n * UNITS.d), between(-100n * year, term, 100n * year)],
    datetime: [
      inSteps(UNITS.d, ORDINARY_DATE, ORDINARY_DATE + year),
      inSteps(UNITS.h, ORDINARY_DATE - 10n * year, ORDINARY_DATE + 10n * year),
      between(0n, term, ORDINARY_DATE + 100n * year),
    ],
  };
  if (value.kind !== "ipaddr") return forms[value.kind] ?? [];
  const isHost = and(not(term), same(prefix, bits(32)));
  return [and(isHost, isInRange(value, parseIp("192.0.2.0/24"))), isHost];
}

function isInRange(
  { terms: [isV6, address, prefix] }: Atom,
  { terms: [isRangeV6, start, length] }: Atom,
): Term {
  const differing = `(bvlshr (bvxor ${address} ${start}) (bvsub ${bits(128)} ${length}))`;
  return and(same(isV6, isRangeV6), `(bvule ${length} ${prefix})`, same(differing, bits(0)));
}

interface Method {
  readonly takes: readonly AtomKind[];
  /** A result that is a time or a Long is checked for overflow. */
  readonly gives: AtomKind;
  result(self: Atom, other: Atom): Term;
}

const method = (
  takes: readonly AtomKind[],
  gives: AtomKind,
  result: (self: Term, other: Term) => Term,
): Method => ({
  takes,
  gives,
  result: (self, other) => result(self.terms[0], other.terms[0]),
});
const comparison = (test: (self: Term, other: Term) => Term): Method =>
  method(["decimal", "decimal"], "Boolean", test);
const inRanges = (...ranges: string[]): Method => ({
  takes: ["ipaddr"],
  gives: "Boolean",
  result: (self) => or(...ranges.map((range) => isInRange(self, parseIp(range)))),
});
/** Cedar rounds towards zero, and the solver down. */
const inUnits = (unit: bigint): Method =>
  method(["duration"], "Long", (self) =>
    ite(atMost("0", self), `(div ${self} ${unit})`, `(- (div (- ${self}) ${unit}))`),
  );

export const METHODS: Readonly<Record<MethodName, Method>> = {
  lessThan: comparison((self, other) => not(atMost(other, self))),
  lessThanOrEqual: comparison(atMost),
  greaterThan: comparison((self, other) => not(atMost(self, other))),
  greaterThanOrEqual: comparison((self, other) => atMost(other, self)),
  isIpv4: method(["ipaddr"], "Boolean", (isV6) => same(isV6, FALSE)),
  isIpv6: method(["ipaddr"], "Boolean", (isV6) => same(isV6, TRUE)),
  isLoopback: inRanges("127.0.0.0/8", "::1"),
  isMulticast: inRanges("224.0.0.0/4", "ff00::/8"),
  isInRange: { takes: ["ipaddr", "ipaddr"], gives: "Boolean", result: isInRange },
  offset: method(["datetime", "duration"], "datetime", (self, other) => `(+ ${self} ${other})`),
  durationSince: method(["datetime", "datetime"], "duration", (self, other) => `(- ${self} ${other})`),
  toDate: method(["datetime"], "datetime", (self) => `(- ${self} (mod ${self} ${UNITS.d}))`),
  toTime: method(["datetime"], "duration", (self) => `(mod ${self} ${UNITS.d})`),
  toMilliseconds: inUnits(UNITS.ms),
  toSeconds: inUnits(UNITS.s),
  toMinutes: inUnits(UNITS.m),
  toHours: inUnits(UNITS.h),
  toDays: inUnits(UNITS.d),
};
