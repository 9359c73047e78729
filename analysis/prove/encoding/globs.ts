/** Finds the strings that fit some `like` patterns and not others. */

import { type Glob, matchesGlob } from "../../../model/glob";
import { Undecided } from "../z3";

const MOST_STEPS = 50_000;

/** Picks a character that none of the patterns has, so that only a wildcard can match it. */
export function fillerFor(globs: readonly Glob[]): string {
  const used = new Set(globs.flat().join(""));
  for (let code = 0x4e00; ; code++) {
    const filler = [..."xzqw0123456789", String.fromCodePoint(code)].find((each) => !used.has(each));
    if (filler) return filler;
  }
}

export function areDisjoint(a: Glob, b: Glob): boolean {
  const [[startA = "", startB = ""], [endA = "", endB = ""]] = [
    [a[0], b[0]],
    [a.at(-1), b.at(-1)],
  ];
  return (
    !(startA.startsWith(startB) || startB.startsWith(startA)) || !(endA.endsWith(endB) || endB.endsWith(endA))
  );
}

export const covers = (wide: Glob, narrow: Glob, filler: string): boolean =>
  matchesGlob(wide, narrow.join(filler));

/**
 * Returns `open`, a fitting string that holds the filler, if there is one. Repeating the filler then gives endlessly
 * many more. Otherwise it returns `only`, every string that fits. That list is finite: in a longer string a wildcard
 * would have room for the filler, and adding the filler makes no other pattern match.
 */
export function stringsFitting(
  wanted: readonly Glob[],
  unwanted: readonly Glob[],
  filler: string,
): { readonly open: string } | { readonly only: readonly string[] } {
  const fits = (text: string): boolean =>
    wanted.every((glob) => matchesGlob(glob, text)) && !unwanted.some((glob) => matchesGlob(glob, text));
  const longest = (texts: readonly (string | undefined)[]): string =>
    texts.reduce<string>((most, text = "") => (text.length > most.length ? text : most), "");
  const ends = [longest(wanted.map(([first]) => first)), longest(wanted.map((glob) => glob.at(-1)))];
  const guess = [ends[0], ...wanted.flatMap((glob) => glob.slice(1, -1)), ends[1]].join(filler);
  if (fits(guess)) return { open: guess };

  const alphabet = [...new Set(wanted.flat().join(""))];
  const [open] = search([...wanted, ["", filler, ""]], unwanted, [...alphabet, filler], true);
  return open === undefined ? { only: search(wanted, unwanted, alphabet, false) } : { open };
}

/** A pattern as a list of characters, with undefined for a wildcard. */
type Steps = readonly (string | undefined)[];

/** Walks every pattern's automaton at once, breadth first. */
function search(
  wanted: readonly Glob[],
  unwanted: readonly Glob[],
  alphabet: readonly string[],
  isOneEnough: boolean,
): string[] {
  const patterns = [...wanted, ...unwanted].map(
    (glob): Steps => glob.flatMap((piece) => [undefined, ...piece]).slice(1),
  );
  const start = { text: "", states: patterns.map((steps) => skipWildcards(steps, [0])) };
  const nodes = new Map([
    [JSON.stringify(start.states), { ...start, next: new Map<string, string>(), fits: false }],
  ]);
  for (const node of nodes.values()) {
    node.fits = node.states.every(
      (state, index) => state.includes(patterns[index]?.length ?? 0) === index < wanted.length,
    );
    if (node.fits && isOneEnough) return [node.text];
    for (const character of alphabet) {
      const states = patterns.map((steps, index) => advance(steps, node.states[index] ?? [], character));
      if (states.slice(0, wanted.length).some((state) => state.length === 0)) continue;
      const key = JSON.stringify(states);
      node.next.set(character, key);
      if (!nodes.has(key))
        nodes.set(key, { text: node.text + character, states, next: new Map(), fits: false });
    }
    if (nodes.size * patterns.length > MOST_STEPS)
      throw new Undecided("too many like patterns bear on one string");
  }
  // Only finitely many fit, so no path that leads to one has a loop.
  const leading = new Set([...nodes].flatMap(([key, { fits }]) => (fits ? [key] : [])));
  for (let size = 0; size !== leading.size; ) {
    size = leading.size;
    for (const [key, { next }] of nodes)
      if ([...next.values()].some((to) => leading.has(to))) leading.add(key);
  }
  const endings = (key: string): string[] => {
    const node = leading.has(key) ? nodes.get(key) : undefined;
    const longer = [...(node?.next ?? [])].flatMap(([character, to]) =>
      endings(to).map((rest) => character + rest),
    );
    return node?.fits ? ["", ...longer] : longer;
  };
  return endings(JSON.stringify(start.states));
}

function advance(steps: Steps, state: readonly number[], character: string): number[] {
  const reached = state.flatMap((at) => {
    if (at === steps.length) return [];
    return steps[at] === undefined ? [at] : steps[at] === character ? [at + 1] : [];
  });
  return skipWildcards(steps, reached);
}

function skipWildcards(steps: Steps, state: readonly number[]): number[] {
  const reached = new Set(state);
  for (const at of reached) if (at < steps.length && steps[at] === undefined) reached.add(at + 1);
  return [...reached].sort((a, b) => a - b);
}
