import { CedarCrash, cedar, type DetailedError } from "../cedar";
import { punctuationHint } from "../files/punctuation";
import { isCertain } from "../files/read";
import type { Source } from "../files/source";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { count } from "../text";
import { findExcessDepth } from "./depth";
import { SLOTS, type Statement } from "./policy";
import { rewriteTokens, type Token, tokenize, withUnknownAccents } from "./tokens";

/** Parses each statement on its own, so that one mistake hides no other. */
export function parseStatements(source: Source, findings: Findings): Statement[] {
  const statements: Statement[] = [];
  let tokens: Token[] = [];
  const finish = (): void => {
    while (tokens.at(-1)?.kind === "comment") tokens.pop();
    const statement = tokens.length > 0 && parseTokens(source, tokens, findings);
    if (statement) statements.push(statement);
    tokens = [];
  };
  for (const token of tokenize(source.text)) {
    const start = tokens[0]?.start ?? token.start;
    // Files joined with `cat` keep their byte-order marks.
    if (tokens.length === 0 && (token.kind === "comment" || token.text === "\ufeff")) continue;
    if (token.start + token.text.length - start > LIMITS.statementBytes) {
      const message = `this policy is longer than the limit of ${count(LIMITS.statementBytes, "byte")}`;
      findings.error(source.at(start), message, "split it, or look for a missing semicolon or quote");
      return statements;
    }
    tokens.push(token);
    if (token.text === ";") finish();
    if (findings.overflowing) return statements;
  }
  finish();
  return statements;
}

/** For text that must be exactly one policy or template. */
export function parseStatement(source: Source, findings: Findings): Statement | undefined {
  const errorsBefore = findings.errorCount;
  const [statement, second] = parseStatements(source, findings);
  if (findings.errorCount > errorsBefore) return undefined;
  if (statement && !second) return statement;
  const message = `expected exactly one policy, found ${second ? "more" : "none"}`;
  return findings.error(second?.place ?? source.at(0), message, "declare each policy on its own");
}

function parseTokens(source: Source, tokens: readonly Token[], findings: Findings): Statement | undefined {
  const [first, last] = [tokens[0], tokens.at(-1)];
  if (!first || !last) return undefined;
  const place = source.at(first.start);
  const excess = findExcessDepth(tokens);
  if (excess) return findings.error(source.at(excess.token.start), excess.message, excess.hint);

  let text = source.text.slice(first.start, last.start + last.text.length);
  if (source.encodingGuessed) {
    const code = tokens.filter(({ kind }) => kind !== "comment");
    if (!code.every((token) => isCertain(token.text, source.at(token.start), findings))) return undefined;
    // Guessed characters may stay in a comment only as what they are: unknown.
    text = rewriteTokens(text, (token) => withUnknownAccents(token.text));
  }
  const slots = SLOTS.filter((slot) => tokens.some((token) => token.text === `?${slot}`));
  try {
    const answer = cedar((engine) =>
      slots.length > 0 ? engine.templateToJson(text) : engine.policyToJson(text),
    );
    if (answer.type === "success") return { text, json: answer.json, slots, place };
    for (const error of answer.errors.flatMap((each) => [each, ...(each.related ?? [])])) {
      reportSyntaxError(error, source, tokens, findings);
    }
  } catch (error) {
    if (!(error instanceof CedarCrash)) throw error;
    findings.error(place, error.message, "flatten the expression, or split the policy");
  }
  return undefined;
}

function reportSyntaxError(
  error: DetailedError,
  source: Source,
  tokens: readonly Token[],
  findings: Findings,
): void {
  const location = error.sourceLocations?.[0];
  const place = source.atByte(location?.start ?? 0, tokens[0]?.start);
  const unfinished = endOfUnfinishedPolicy(tokens);
  if (unfinished !== undefined && unfinished <= place.offset) {
    findings.error(source.at(unfinished), "this policy has no closing semicolon", "add the missing `;`");
    return;
  }
  const hint = punctuationHint(source.text.slice(place.offset)) ?? error.help ?? location?.label;
  const message = error.message.replace(/^failed to parse (policy|template) from string: /, "");
  findings.error(place, message, hint ?? "a policy reads: permit (principal, action, resource) when { … };");
}

/** Where a policy ends in a bracket and the text ends, or the next policy starts. */
function endOfUnfinishedPolicy(tokens: readonly Token[]): number | undefined {
  const code = tokens.filter(({ kind }) => kind !== "comment");
  const startsPolicy = (token?: Token): boolean => !token || ["permit", "forbid", "@"].includes(token.text);
  const effect = code.findIndex(({ text }) => text === "permit" || text === "forbid");
  const end = code.find(
    ({ text }, index) => index > effect && ")}".includes(text) && startsPolicy(code[index + 1]),
  );
  return end && end.start + 1;
}
