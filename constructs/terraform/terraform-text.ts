/**
 * Keeps users' text as text. Terraform reads every string as a template, and CDKTF looks for its tokens in every
 * string.
 */
import { Token, Tokenization } from "cdktf";

/** Matches a CDKTF string token, or a number token that was put in a string. */
const MARKER = /(\$\{TfToken\[[\w.:-]+\]\}|-\d\.\d+e\+\d{3})/;

/**
 * Escapes text, so that neither Terraform nor CDKTF reads anything into it. `$${` would do for Terraform, but CDKTF
 * takes that for the start of an expression, and then writes the next token without its braces.
 */
export function literal(text: string): string {
  const spell = (piece: string): string => `\${"${piece}"}`;
  return text
    .replace(/(?<![$%])[$%]+(?=\{|$)/g, spell)
    .replace(/(?<=Tf)Token(?=\[)|(?<= Map )Token(?= Value$)/g, spell)
    .replace(/(?<![\d.])([\d.]+)e(\+?\d+)/g, (number, digits, exponent) =>
      Number.parseFloat(number) > 1e280 ? digits + spell("e") + exponent : number,
    );
}

/** Rewrites a string that an app built: its plain text with `onText`, and each Terraform value in it with `onValue`. */
export function mapPieces(
  text: string,
  onText: (text: string) => string,
  onValue: (token: string) => string,
): string {
  let [result, pending] = ["", ""];
  for (const [index, piece] of text.split(MARKER).entries()) {
    const token = index % 2 === 1 ? asToken(piece) : undefined;
    if (token === undefined) pending += piece;
    else [result, pending] = [result + onText(pending) + onValue(token), ""];
  }
  return result + onText(pending);
}

/** Returns the text with `standIn` in the place of each Terraform value. */
export const withValuesAs = (text: string, standIn: string): string => mapPieces(text, String, () => standIn);

/** Escapes a prop's text, and keeps the Terraform values in it. */
export function textWithValues(text: string): string {
  if (holdsUnfillable(text))
    throw new Error(`${JSON.stringify(text)}: ${UNFILLABLE.message}. To mend it, ${UNFILLABLE.hint}.`);
  return mapPieces(text, literal, (token) => token);
}

export const UNFILLABLE = {
  message:
    "this holds a Terraform list or map, or a value that JavaScript has changed, which cannot be filled in",
  hint: "pick one string or number with Fn.element or Fn.lookup, or make one with Fn.join, and use it as it is",
};

/**
 * Matches what CDKTF leaves in a string for a list, a map or an object. It also matches a string token whose case or
 * encoding JavaScript has changed.
 */
const OTHER_MARKER =
  /TfToken(?:\[|%5B)([\w.:-]+)|-\d\.\d+e\+\d{3}|<unresolved-(?:token|lazy)>|(?:String|Any) Map Token Value/gi;

export function holdsUnfillable(text: string): boolean {
  const rest = withValuesAs(text, " ");
  return [...rest.matchAll(OTHER_MARKER)].some(([marker, key]) => {
    if (key !== undefined) return [key, key.toUpperCase()].some((each) => asToken(`\${TfToken[${each}]}`));
    return !marker.startsWith("-") || Token.isUnresolved([Number(marker)]);
  });
}

/**
 * Returns text that is equal for two strings with the same references. The strings themselves differ, since each read
 * of an attribute makes a new token.
 */
export function referenceText(text: string): string {
  return mapPieces(text, String, (token) => {
    const { identifier = token } = Tokenization.reverseString(token).firstToken as { identifier?: string };
    return `<${identifier}>`;
  });
}

export function holdsValue(text: string): boolean {
  return mapPieces(text, () => "", String) !== "" || holdsUnfillable(text);
}

/** Text that only looks like a token is not in CDKTF's registry, and makes the lookup throw. */
function asToken(marker: string): string | undefined {
  try {
    const value = marker.startsWith("$")
      ? Tokenization.reverseString(marker).firstToken
      : Tokenization.reverseNumber(Number(marker));
    return value && Token.asString(value);
  } catch {
    return undefined;
  }
}
