/** Matches declared items with live ones, in several rounds, from the surest key to the loosest. */

export interface Pairing<Declared, Live> {
  readonly pairs: Map<Declared, Live>;
  /** `declared` and `live` hold the items that have no partner yet. */
  readonly declared: Set<Declared>;
  readonly live: Set<Live>;
}

export function startPairing<Declared, Live>(
  declared: Iterable<Declared>,
  live: Iterable<Live>,
): Pairing<Declared, Live> {
  return { pairs: new Map(), declared: new Set(declared), live: new Set(live) };
}

/**
 * Pairs the remaining items one to one where their keys agree, and returns the declared ones that it paired. A
 * declared key may be a pattern.
 */
export function pairBy<Declared, Live>(
  { pairs, declared, live }: Pairing<Declared, Live>,
  declaredKey: (item: Declared) => string | RegExp | undefined,
  liveKey: (item: Live) => string | undefined,
): Declared[] {
  const byKey = new Map<string, Live[]>();
  for (const item of live) {
    const key = liveKey(item);
    if (key !== undefined && !byKey.get(key)?.push(item)) byKey.set(key, [item]);
  }
  return [...declared].filter((item) => {
    const key = declaredKey(item);
    const fitting =
      key instanceof RegExp
        ? [...byKey].find(([each, items]) => items.length > 0 && key.test(each))?.[1]
        : key !== undefined && byKey.get(key);
    const partner = fitting ? fitting.shift() : undefined;
    if (partner === undefined) return false;
    pairs.set(item, partner);
    live.delete(partner);
    return declared.delete(item);
  });
}

/**
 * Makes a pattern that matches `meaning` with any value in place of each placeholder. Returns nothing if it has no
 * placeholder.
 */
export function patternOf(meaning: string, placeholders: readonly string[]): RegExp | undefined {
  const used = placeholders.filter((placeholder) => meaning.includes(placeholder));
  if (used.length === 0) return undefined;
  let before = "";
  const pieces = meaning.split(new RegExp(used.join("|"))).map((piece, index) => {
    // A value may match only within the string or the number in which its placeholder stands.
    const isInString = before.replace(/\\./g, "").split('"').length % 2 === 0;
    before += piece;
    const value = index === 0 ? "" : isInString ? '(?:[^"\\\\]|\\\\.)*' : "-?\\d+";
    return value + piece.replace(/\W/g, "\\$&");
  });
  return new RegExp(`^${pieces.join("")}$`);
}
