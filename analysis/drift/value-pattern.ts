/** Tests for a meaning in which Terraform values stand as placeholders. Nothing, if it has none. */
export function patternOf(meaning: string, placeholders: readonly string[]): RegExp | undefined {
  const used = placeholders.filter((placeholder) => meaning.includes(placeholder));
  if (used.length === 0) return undefined;
  let before = "";
  const pieces = meaning.split(new RegExp(used.join("|"))).map((piece, index) => {
    // A value stays inside the string or the number that it stands in.
    const isInString = before.replace(/\\./g, "").split('"').length % 2 === 0;
    before += piece;
    const value = index === 0 ? "" : isInString ? '(?:[^"\\\\]|\\\\.)*' : "-?\\d+";
    return value + piece.replace(/\W/g, "\\$&");
  });
  return new RegExp(`^${pieces.join("")}$`);
}
