/** Patterns as Cedar's `like` has them. They need no Cedar, so the authorizer uses them too. */
/** The texts between a pattern's wildcards. */
export type Glob = readonly string[];

/** `\*` is a star itself. */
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
