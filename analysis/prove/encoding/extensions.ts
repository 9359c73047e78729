/** The values and methods of ipaddr, decimal, datetime and duration, as the solver's terms. */

import { mapValues } from "../../../model/collections";
import {
  ADDRESS_RANGES,
  DURATION_UNITS,
  ExtensionValue,
  extensionText,
  parseExtension,
  MILLISECONDS as UNITS,
} from "../../../model/evaluate/extension-values";
import type { ExtensionType } from "../../../model/schema/schema";
import type { MethodName } from "../../../model/syntax/expression";
import { and, atMost, between, bits, int, ite, not, or, same, type Term } from "./smt";
import { type Atom, type AtomKind, atom } from "./symbols";

/** Encodes a literal such as `ip("10.0.0.1")`. Returns undefined if Cedar would refuse the text. */
export function extensionAtom(fn: string, text: string): Atom | undefined {
  const value = parseExtension(fn, text);
  if (!value?.range) return value && atom(value.kind, int(BigInt(value.amount)));
  return {
    kind: "ipaddr",
    terms: [String(value.range.isV6), bits(BigInt(value.amount)), bits(value.range.prefix)],
  };
}

const parseIp = (text: string): Atom => extensionAtom("ip", text) as Atom;

/** Writes the value that the solver chose for an atom as Cedar text. */
export function solvedText(
  kind: ExtensionType,
  [value = 0n, address = 0n, prefix]: readonly (bigint | undefined)[],
): string {
  if (kind !== "ipaddr") return extensionText(new ExtensionValue(kind, value));
  const isV6 = value === 1n;
  return extensionText(
    new ExtensionValue(kind, address, { isV6, prefix: Number(prefix ?? (isV6 ? 128 : 32)) }),
  );
}

/** The date that an example shows where any date would do. */
export const ORDINARY_DATE = BigInt(Date.UTC(2025, 0, 1));

/** Lists conditions that would make the value look like everyday data, the most ordinary first. */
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
const inRanges = (ranges: readonly string[]): Method => ({
  takes: ["ipaddr"],
  gives: "Boolean",
  result: (self) => or(...ranges.map((range) => isInRange(self, parseIp(range)))),
});
/** Cedar's division rounds towards zero, while the solver's rounds down. */
const inUnits = (unit: bigint): Method =>
  method(["duration"], "Long", (self) =>
    ite(atMost("0", self), `(div ${self} ${unit})`, `(- (div (- ${self}) ${unit}))`),
  );

export const METHODS: Readonly<Record<MethodName, Method>> = {
  lessThan: comparison((self, other) => not(atMost(other, self))),
  lessThanOrEqual: comparison(atMost),
  greaterThan: comparison((self, other) => not(atMost(self, other))),
  greaterThanOrEqual: comparison((self, other) => atMost(other, self)),
  ...mapValues(ADDRESS_RANGES, inRanges),
  isInRange: { takes: ["ipaddr", "ipaddr"], gives: "Boolean", result: isInRange },
  offset: method(["datetime", "duration"], "datetime", (self, other) => `(+ ${self} ${other})`),
  durationSince: method(["datetime", "datetime"], "duration", (self, other) => `(- ${self} ${other})`),
  toDate: method(["datetime"], "datetime", (self) => `(- ${self} (mod ${self} ${UNITS.d}))`),
  toTime: method(["datetime"], "duration", (self) => `(mod ${self} ${UNITS.d})`),
  ...mapValues(DURATION_UNITS, inUnits),
};
