// How the real provider plans a changed statement. It parses both texts with cedar-go 1.3.1.
import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { parseStatement } from "../../model/policies/parse-policies";
import { fixedPart } from "../../model/policies/policy-set";
import { codeOf } from "../../model/syntax/lexer";

export function statementReplaces(before: string, after: string): boolean {
  return parseFixedPart(after, "plan") !== parseFixedPart(before, "state");
}

function parseFixedPart(text: string, side: "plan" | "state"): string {
  const findings = new Findings();
  const statement = parseStatement(new Source(side, text), findings);
  const problem = statement ? tooNewForCedarGo(statement.text) : findings.diagnostics[0]?.message;
  if (!statement || problem) throw new Error(`Failed to parse ${side} policy: ${problem}`);
  return fixedPart(statement.json);
}

/** Cedar's syntax tree keeps no trace of these spellings, so they are looked for among the tokens. */
function tooNewForCedarGo(text: string): string | undefined {
  const words = codeOf(text).map((token) => token.text);
  if (words.some((word) => word.includes("\n"))) return "a line break in a string";
  const isBare = (word: string, index: number): boolean => word === "@" && words[index + 2] !== "(";
  return words.some(isBare) ? "an annotation without a value" : undefined;
}
