/** Cuts a text into statements that are safe to hand to Cedar, so that one mistake hides no other. */
import { isCertain } from "../files/read-text";
import type { Place, Source } from "../files/source";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { findExcessDepth } from "../syntax/depth";
import { rewriteTokens, type Token, tokenize, withUnknownAccents } from "../syntax/lexer";
import { count } from "../text";
import { SLOTS, type Slot } from "./policy-set";

/** What should be one statement. Cedar has not seen it yet. */
export interface Draft {
  readonly text: string;
  /** Without comments. Their positions are in the source. */
  readonly code: readonly Token[];
  readonly slots: readonly Slot[];
  readonly place: Place;
}

export function* draftsOf(source: Source, findings: Findings): Generator<Draft> {
  let code: Token[] = [];
  for (const token of tokenize(source.text)) {
    // Files joined with `cat` keep their byte-order marks.
    if (token.kind === "comment" || (code.length === 0 && token.text === "\ufeff")) continue;
    const start = code[0]?.start ?? token.start;
    if (token.start + token.text.length - start > LIMITS.statementBytes) {
      const message = `this policy is longer than the limit of ${count(LIMITS.statementBytes, "byte")}`;
      findings.error(source.at(start), message, "split it, or look for a missing semicolon or quote");
      return;
    }
    code.push(token);
    if (token.text !== ";") continue;
    yield* toDraft(source, code, findings);
    if (findings.overflowing) return;
    code = [];
  }
  yield* toDraft(source, code, findings);
}

function toDraft(source: Source, code: readonly Token[], findings: Findings): Draft[] {
  const [first, last] = [code[0], code.at(-1)];
  if (!first || !last) return [];
  const excess = findExcessDepth(code);
  if (excess) {
    findings.error(source.at(excess.token.start), excess.message, excess.hint);
    return [];
  }
  let text = source.text.slice(first.start, last.start + last.text.length);
  if (source.encodingGuessed) {
    if (!code.every((token) => isCertain(token.text, source.at(token.start), findings))) return [];
    // Guessed characters may stay in a comment only as what they are: unknown.
    text = rewriteTokens(text, (token) => withUnknownAccents(token.text));
  }
  const slots = SLOTS.filter((slot) => code.some((token) => token.text === `?${slot}`));
  return [{ text, code, slots, place: source.at(first.start) }];
}
