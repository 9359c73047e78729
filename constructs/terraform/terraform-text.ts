/** Terraform reads every string as a template, and CDKTF looks for its tokens in it. */
import { Token, Tokenization } from "cdktf";

/** How CDKTF spells a string token, and a number token that was put in a string. */
const MARKER = /(\$\{TfToken\[[\w.:-]+\]\}|-\d\.\d+e\+\d{3})/;

/**
 * The text, spelled so that neither of them reads anything into it. `$${` would do for Terraform, but CDKTF
 * takes it for the start of an expression, and then writes the next token bare.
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

/** Rewrites the text and the Terraform values of a string that an app built, each in its own way. */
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

/** For a prop that may hold Terraform values among its text. */
export function textWithValues(text: string): string {
  return mapPieces(text, literal, (token) => token);
}

export function holdsValue(text: string): boolean {
  return (
    mapPieces(
      text,
      () => "",
      (token) => token,
    ) !== ""
  );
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
