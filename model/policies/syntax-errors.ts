import type { DetailedError } from "../cedar";
import { punctuationHint } from "../files/punctuation";
import type { Findings } from "../findings";
import type { Token } from "../syntax/lexer";
import type { Draft } from "./drafts";

/** Reports one of Cedar's parse errors at its place in the file, with a fix. */
export function reportSyntaxError(error: DetailedError, draft: Draft, findings: Findings): void {
  const { source, offset } = draft.place;
  const location = error.sourceLocations?.[0];
  const place = source.atByte(location?.start ?? 0, offset);
  const unfinished = endOfUnfinishedPolicy(draft.code);
  if (unfinished !== undefined && unfinished <= place.offset) {
    findings.error(source.at(unfinished), "this policy has no closing semicolon", "add the missing `;`");
    return;
  }
  const hint = punctuationHint(source.text.slice(place.offset)) ?? error.help ?? location?.label;
  const message = error.message.replace(/^failed to parse (policy|template) from string: /, "");
  findings.error(place, message, hint ?? "a policy reads: permit (principal, action, resource) when { … };");
}

/** Where a policy ends in a bracket and the text ends, or the next policy starts. */
function endOfUnfinishedPolicy(code: readonly Token[]): number | undefined {
  const startsPolicy = (token?: Token): boolean => !token || ["permit", "forbid", "@"].includes(token.text);
  const effect = code.findIndex(({ text }) => text === "permit" || text === "forbid");
  const end = code.find(
    ({ text }, index) => index > effect && ")}".includes(text) && startsPolicy(code[index + 1]),
  );
  return end && end.start + 1;
}
