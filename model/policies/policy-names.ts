/** A policy's name, and the description that carries it into the store. */
import { createHash } from "node:crypto";
import type { Place } from "../files/source";
import type { Findings } from "../findings";
import { SERVICE_LIMITS } from "../service-rules";
import { codeOf } from "../syntax/lexer";
import { printable, quote } from "../text";
import type { Policy, Statement } from "./policy-set";

const SEPARATOR = " | ";

export function shortHash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 12);
}

/** Names the statements of one file. `stem` is the file's path below its folder, without the extension. */
export function nameStatements(statements: readonly Statement[], stem: string, findings: Findings): Policy[] {
  const given = new Set<string>();
  return statements.flatMap((statement) => {
    const id = statement.json.annotations?.id;
    if (id !== undefined) return [toPolicy(statement, id ?? "")];
    if (statements.length === 1) return [toPolicy(statement, stem)];

    // The name is a hash of the tokens, so that reordering or reformatting the file does not change it.
    const code = codeOf(statement.text).map(({ text }) => text);
    const name = `${stem}#${shortHash(code.join(" ")).slice(0, 8)}`;
    if (given.has(name)) {
      findings.warning(statement.place, "this policy repeats an earlier one in the file", "remove it");
      return [];
    }
    given.add(name);
    if (statement.slots.length > 0) {
      const message =
        "this template has no name and shares its file: an edit would replace it and drop its links";
      findings.warning(statement.place, message, 'name it with @id("…"), or give it a file of its own');
    }
    return [toPolicy(statement, name)];
  });
}

/** Names a statement. The name is normalized to NFC now, because Terraform would do so later. */
export function toPolicy(statement: Statement, name: string, description?: string): Policy {
  const text = description ?? statement.json.annotations?.description ?? undefined;
  return { ...statement, name: name.normalize(), description: text };
}

export function checkName(name: string, place: Place, findings: Findings): void {
  if (name.trim() === "") {
    findings.error(place, "a name cannot be empty", 'give it one, as in @id("owners-edit")');
  } else if (printable(name) !== name) {
    findings.error(place, `the name ${quote(name)} holds a control character`, "remove it");
  } else if (`${name} `.includes(SEPARATOR)) {
    findings.serviceRule(
      place,
      `the name ${quote(name)} holds "|", which ends a name in a description`,
      "rename it",
    );
  } else if (name.length > SERVICE_LIMITS.descriptionLength) {
    const message = `a name must fit the ${SERVICE_LIMITS.descriptionLength} characters of a description`;
    findings.serviceRule(place, message, 'give it a shorter one with @id("…")');
  }
}

/** Returns the description for the store: the policy's name, then as much of its own description as fits. */
export function liveDescription({ name, description }: Pick<Policy, "name" | "description">): string {
  const room = SERVICE_LIMITS.descriptionLength - name.length - SEPARATOR.length;
  const text = printable((description ?? "").replace(/\s+/g, " ").trim()).normalize();
  if (text === "" || room < 1) return name;
  const fitted = text.length > room ? `${text.slice(0, room - 1).replace(/\p{Cs}$/u, "")}…` : text;
  return name + SEPARATOR + fitted;
}

export function nameInDescription(description: string | undefined): string | undefined {
  return description?.split(SEPARATOR)[0] || undefined;
}
