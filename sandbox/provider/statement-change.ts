// How the real provider plans a changed statement. It parses both texts with cedar-go 1.3.1.

import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { unreadableToProvider } from "../../model/policies/deployed-form";
import { parseStatement } from "../../model/policies/parse-policies";
import { fixedPart } from "../../model/policies/policy-set";

export function statementReplaces(before: string, after: string): boolean {
  return parseFixedPart(after, "plan") !== parseFixedPart(before, "state");
}

function parseFixedPart(text: string, side: "plan" | "state"): string {
  const findings = new Findings();
  const statement = parseStatement(new Source(side, text), findings);
  const problem = statement ? unreadableToProvider(statement.text)?.what : findings.diagnostics[0]?.message;
  if (!statement || problem) throw new Error(`Failed to parse ${side} policy: ${problem}`);
  return fixedPart(statement.json);
}
