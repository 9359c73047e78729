/** Matches what is wanted with what is live, in rounds from the surest key to the loosest. */

export interface Pairing<Wanted, Live> {
  readonly pairs: Map<Wanted, Live>;
  /** What is still without a partner. */
  readonly wanted: Set<Wanted>;
  readonly live: Set<Live>;
}

export function startPairing<Wanted, Live>(
  wanted: Iterable<Wanted>,
  live: Iterable<Live>,
): Pairing<Wanted, Live> {
  return { pairs: new Map(), wanted: new Set(wanted), live: new Set(live) };
}

/** Pairs off what is left, one to one, where the keys agree. A pattern as the wanted key takes any that fits it. */
export function pairBy<Wanted, Live>(
  { pairs, wanted, live }: Pairing<Wanted, Live>,
  wantedKey: (item: Wanted) => string | RegExp | undefined,
  liveKey: (item: Live) => string | undefined,
): Wanted[] {
  const byKey = new Map<string, Live[]>();
  for (const item of live) {
    const key = liveKey(item);
    if (key !== undefined && !byKey.get(key)?.push(item)) byKey.set(key, [item]);
  }
  return [...wanted].filter((item) => {
    const key = wantedKey(item);
    const fitting =
      key instanceof RegExp
        ? [...byKey].find(([each, items]) => items.length > 0 && key.test(each))?.[1]
        : key !== undefined && byKey.get(key);
    const partner = fitting ? fitting.shift() : undefined;
    if (partner === undefined) return false;
    pairs.set(item, partner);
    live.delete(partner);
    return wanted.delete(item);
  });
}
