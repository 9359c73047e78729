import { isProse, type LiveStatement } from "../../analysis/drift/live-store";
import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { parseStatement } from "../../model/policies/parse-policies";
import { checkName, nameInDescription, toPolicy } from "../../model/policies/policy-names";
import type { Policy } from "../../model/policies/policy-set";
import { codeOf } from "../../model/syntax/lexer";
import { compareText } from "../../model/text";
import { cedarString } from "../../model/uid";
import { preferredName, toStem, UniqueNames } from "./pulled-names";

export interface PulledStatement {
  readonly live: LiveStatement;
  readonly name: string;
  /** Below the policies folder. */
  readonly path: string;
  readonly text: string;
  /** As synth will read it. Absent where we cannot parse it. */
  readonly policy?: Policy;
}

/** A file for each policy and template. `names` collects theirs, which links must keep clear of. */
export function pullStatements(statements: readonly LiveStatement[], names: UniqueNames): PulledStatement[] {
  const stems = new UniqueNames();
  const inOrder = statements
    .map((live) => ({
      live,
      preferred: preferredName(live),
      hasId: isUsable(live.parsed?.json.annotations?.id),
    }))
    .sort(
      (a, b) =>
        Number(b.hasId) - Number(a.hasId) ||
        compareText(a.preferred, b.preferred) ||
        compareText(a.live.id, b.live.id),
    );

  return inOrder.map(({ live, preferred, hasId }) => {
    const annotations = live.parsed?.json.annotations ?? {};
    const name = names.take(hasId ? (annotations.id ?? "").normalize() : toStem(preferred));
    const stem = stems.take(toStem(name));
    let text = live.text.replace(/\r\n?/g, "\n").trim();
    // A deploy writes the name into the description, so what it says now has to live in the statement.
    const description = ownDescription(live, name);
    if (description && annotations.description === undefined)
      text = annotate(text, "description", description);
    if ((annotations.id === undefined ? stem : annotations.id?.normalize()) !== name)
      text = annotate(text, "id", name);

    const statement = parseStatement(new Source(stem, text), new Findings());
    return {
      live,
      name,
      path: `${stem}.cedar`,
      text: `${text}\n`,
      policy: statement && toPolicy(statement, name),
    };
  });
}

function isUsable(name: string | undefined): boolean {
  const findings = new Findings();
  checkName(name ?? "", new Source("", "").at(0), findings);
  return findings.errorCount === 0 && (name ?? "").length < 140;
}

function ownDescription({ description }: LiveStatement, name: string): string | undefined {
  const isOurs = !isProse(description) && nameInDescription(description) === name;
  return isOurs ? description?.slice(`${name} | `.length) : description === name ? undefined : description;
}

/** Sets an annotation, in the place of any that has its key. */
function annotate(text: string, key: string, value: string): string {
  const code = codeOf(text);
  const at = code.findIndex((token, index) => token.text === "@" && code[index + 1]?.text === key);
  const start = code[Math.max(at, 0)]?.start ?? 0;
  const end = at < 0 ? start : (code[at + (code[at + 2]?.text === "(" ? 5 : 2)]?.start ?? start);
  return `${text.slice(0, start)}@${key}(${cedarString(value)})\n${text.slice(end)}`;
}
