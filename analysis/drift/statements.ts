import { describePlace } from "../../model/files/source";
import type { Policy } from "../../model/policies/policy-set";
import type { Difference, Drift, Wanted } from "./difference";
import { type LiveStatement, liveName, managedFirst, parseLive } from "./live-store";
import { meaningOf, patternOf } from "./meaning";
import { type Pairing, pairBy, startPairing } from "./pairing";

/** Pairs by meaning first, since a console's policies have no names, and then by name, as changed. */
export function compareStatements(
  kind: "policy" | "template",
  wanted: readonly Policy[],
  live: readonly LiveStatement[],
  { placeholders, knownNames, appliedTexts }: Wanted,
  drift: Drift,
): Pairing<Policy, LiveStatement> {
  const meanings = new Map<Policy | LiveStatement, string | undefined>([
    ...wanted.map((policy) => [policy, meaningOf(policy)] as const),
    ...live.map((each) => [each, each.parsed && meaningOf(each.parsed)] as const),
  ]);
  const meaning = (item: Policy | LiveStatement): string | undefined => meanings.get(item);
  const nameOf = (each: LiveStatement): string => knownNames.get(each.id) ?? liveName(each);
  const pairing = startPairing(wanted, managedFirst(live, knownNames));
  const liveKey = (each: LiveStatement): string => meaning(each) + nameOf(each);
  pairBy(pairing, (policy) => meaning(policy) + policy.name, liveKey);

  const pattern = (policy: Policy): RegExp | undefined =>
    patternOf(meaning(policy) + policy.name, placeholders);
  const isAsApplied = (each: LiveStatement): boolean => {
    const { parsed } = parseLive({ id: each.id, text: appliedTexts.get(each.id) ?? "" });
    return parsed !== undefined && meaningOf(parsed) === meaning(each);
  };
  pairBy(pairing, pattern, (each) => (isAsApplied(each) ? liveKey(each) : undefined));
  const applied = new Set(knownNames.values());
  const unchecked = pairBy(
    pairing,
    (policy) => (applied.has(policy.name) ? undefined : pattern(policy)),
    liveKey,
  );
  drift.valuesUnchecked.push(...unchecked.map(({ name }) => name));

  // A name that is taken says more than a meaning that agrees: two policies may have swapped their texts.
  const names = new Set([...pairing.wanted].map(({ name }) => name));
  pairBy(pairing, meaning, (each) => (names.has(nameOf(each)) ? undefined : meaning(each)));

  const declared = ({ name, place, text }: Policy): Difference => ({
    kind,
    name,
    at: describePlace(place),
    wanted: text,
  });
  for (const policy of pairBy(pairing, ({ name }) => name, nameOf)) {
    const partner = pairing.pairs.get(policy);
    drift.changed.push({ ...declared(policy), id: partner?.id, live: partner?.text });
  }
  for (const policy of pairing.wanted) drift.missing.push(declared(policy));
  const twins = new Map(
    [...pairing.pairs].map(([{ name }, each]) => [meaning(each), `${name} (${each.id})`]),
  );
  for (const each of pairing.live) {
    const note =
      each.parsed && twins.has(meaning(each)) ? `a copy of ${twins.get(meaning(each))}` : undefined;
    drift.unmanaged.push({ kind, name: nameOf(each), id: each.id, live: each.text, note });
  }
  return pairing;
}
