/** Matches the patterns of Cedar's `like`. This file does not load Cedar, so the authorizer can use it. */
/** A pattern, stored as the texts between its wildcards. */
export type Glob = readonly string[];

/** Splits a pattern at its wildcards. `\*` stands for a literal star. */
export function globOf(pattern: string): Glob {
  return pattern.split(/(?<!\\)\*/).map((piece) => piece.replaceAll("\\*", "*"));
}

export function matchesGlob([first = "", ...rest]: Glob, text: string): boolean {
  const last = rest.pop();
  if (last === undefined) return text === first;
  let at = first.length;
  for (const piece of rest) {
    const found = text.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return text.startsWith(first) && text.endsWith(last) && at <= text.length - last.length;
}
