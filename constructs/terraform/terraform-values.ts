import { Fn, Token } from "cdktf";
import { digitsFor } from "../../model/policies/unknowns";
import { tokenize } from "../../model/syntax/lexer";
import { literal, mapPieces } from "./terraform-text";

/**
 * Cedar cannot parse CDKTF's tokens, so this class swaps each Terraform value in a stack's statements and links for a
 * run of digits, and back.
 */
export class TerraformValues {
  private readonly tokens = new Map<string, string>();

  get placeholders(): string[] {
    return [...this.tokens.keys()];
  }

  /** Maps each run of digits to the token that it stands for. */
  get byPlaceholder(): Record<string, string> {
    return Object.fromEntries(this.tokens);
  }

  /**
   * Replaces each Terraform value with digits. The digits go into Terraform's addresses, so they depend only on `owner`
   * and on position, and stay the same when the value changes. Use `identifyValues` to tell values apart.
   */
  hide(text: string, owner: string): string {
    const seen: string[] = [];
    return mapPieces(text, String, (token) => {
      // The same value gets the same digits, so that a `has` on it guards a later read.
      const position = seen.includes(token) ? seen.indexOf(token) : seen.push(token) - 1;
      const placeholder = digitsFor(`${position} ${owner}`);
      this.tokens.set(placeholder, token);
      return placeholder;
    });
  }

  areIn(text: string): boolean {
    return this.tokens.size > 0 && this.placeholders.some((placeholder) => text.includes(placeholder));
  }

  /** Writes plain text, such as an entity id, as a Terraform string with its values put back. */
  inText(text: string, wrap = (token: string, _offset: number): string => token): string {
    let [result, pending, offset] = ["", "", 0];
    for (const piece of this.areIn(text) ? splitAt(text, this.placeholders) : [text]) {
      const token = this.tokens.get(piece);
      if (token === undefined) pending += piece;
      else [result, pending] = [result + literal(pending) + wrap(token, offset), ""];
      offset += piece.length;
    }
    return result + literal(pending);
  }

  /** Writes a statement as a Terraform string. Each value is escaped, so that it can never become Cedar code. */
  inStatement(text: string): string {
    return this.inText(text, (token, offset) => {
      const before = [...tokenize(text)].filter(({ start }) => start <= offset);
      const [previous, around] = [before.at(-2), before.at(-1)];
      if (around?.kind === "comment") return "(a Terraform value)";
      if (around?.kind !== "string") return Token.asString(Fn.tonumber(token));
      // CDKTF writes these arguments as they are, so their backslashes are doubled for Terraform.
      const special = `\\\\x5c\\\\x22${previous?.text === "like" ? "*" : ""}`;
      return Fn.replace(token, `/[${special}]/`, "\\\\$0");
    });
  }
}

function splitAt(text: string, placeholders: readonly string[]): string[] {
  return text.split(new RegExp(`(${placeholders.join("|")})`));
}
