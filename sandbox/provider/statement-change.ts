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
  const scopeEnd = words.indexOf(")", words.indexOf("principal"));
  for (const [index, word] of words.entries()) {
    const [next = "", afterNext] = words.slice(index + 1, index + 3);
    if (word === "@" && afterNext !== "(") return "an annotation without a value";
    if (word === "has" && afterNext === ".") return "`has` with a path";
    if (word === "," && [")", "]", "}"].includes(next) && index + 1 !== scopeEnd) return "a trailing comma";
  }
  return undefined;
}
