/** Texts that are equal when two policies, or two schemas, mean the same whatever their layout. */
import { type PolicyJson, statementToJson } from "../../model/cedar";
import { canonical } from "../../model/entities/entity";
import { type Statement, scopeActions } from "../../model/policies/policy-set";
import type { Schema } from "../../model/schema/schema";
import { rewriteTokens } from "../../model/syntax/lexer";

export function meaningOf(statement: Statement): string {
  const { effect, principal, action, resource, conditions } = withExactNumbers(statement);
  const actions = scopeActions(action);
  return stable([effect, principal, action.op, actions && canonical(actions), resource, conditions]);
}

/** Cedar's JSON rounds a long number, so each becomes a string that no policy can hold by chance. */
function withExactNumbers({ text, json, slots }: Statement): PolicyJson {
  const marked = rewriteTokens(text, ({ kind, text: token }) =>
    kind === "word" && /^\d+$/.test(token) && !Number.isSafeInteger(Number(token))
      ? `"\\0${BigInt(token)}"`
      : token,
  );
  if (marked === text) return json;
  const answer = statementToJson(marked, slots.length > 0);
  return answer.type === "success" ? answer.json : json;
}

/** JSON with its keys in order. Patterns are joined up, since Cedar gives them a character at a time. */
function stable(value: unknown): string {
  return JSON.stringify(value, (key, inner: unknown) => {
    if (key === "pattern" && Array.isArray(inner)) {
      return inner
        .map((part) => (part === "Wildcard" ? "*" : part.Literal.replace(/[*\\]/g, "\\$&")))
        .join("");
    }
    if (typeof inner !== "object" || inner === null || Array.isArray(inner)) return inner;
    return Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
}

/** The meaning of each entity type and action, by its name. */
export function schemaMeanings({ entityTypes, actions }: Schema): Map<string, string> {
  const plain = (value: unknown): unknown =>
    JSON.parse(
      JSON.stringify(value, (_, inner) => (inner instanceof Map ? Object.fromEntries(inner) : inner)),
    );
  return new Map(
    [...entityTypes, ...actions].map(([name, definition]) => [name, canonical(plain(definition))]),
  );
}

/** Tests for a meaning in which Terraform values stand as placeholders. Nothing, if it has none. */
export function patternOf(meaning: string, placeholders: readonly string[]): RegExp | undefined {
  const used = placeholders.filter((placeholder) => meaning.includes(placeholder));
  if (used.length === 0) return undefined;
  const pieces = meaning.split(new RegExp(used.join("|"))).map((piece) => piece.replace(/\W/g, "\\$&"));
  // A value stays inside the string or the number that it stands in.
  return new RegExp(`^${pieces.join('(?:[^"\\\\]|\\\\.)*')}$`);
}
