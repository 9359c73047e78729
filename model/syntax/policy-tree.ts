/** A policy as expressions, to take apart and put together again with every number exact. */
import { type ActionConstraint, type PolicyJson, type PrincipalConstraint, statementToJson } from "../cedar";
import { type Effect, plainUid, type Statement } from "../policies/policy-set";
import { EXACT_LONG, type Expression, entityLiteral, fromJson, leaf } from "./expression";
import { rewriteTokens } from "./lexer";
import { print } from "./print";

export const PARTS = ["principal", "action", "resource"] as const;
export type Part = (typeof PARTS)[number];

export interface Clause {
  readonly kind: "when" | "unless";
  readonly body: Expression;
}

export interface Outline {
  readonly effect: Effect;
  /** A part that takes anything is absent. */
  readonly scope: Readonly<Partial<Record<Part, Expression>>>;
  readonly clauses: readonly Clause[];
}

export function outlineOf(statement: Statement): Outline {
  const json = exactJson(statement);
  return {
    effect: json.effect,
    scope: Object.fromEntries(PARTS.map((part) => [part, constraintOf(part, json[part])])),
    clauses: json.conditions.map(({ kind, body }) => ({ kind, body: fromJson(body) })),
  };
}

/** The same text for two statements that differ only in layout, comments and annotations. */
export function printOutline({ effect, scope, clauses }: Outline): string {
  const parts = PARTS.map((part) => print(scope[part] ?? leaf("Var", part)));
  const conditions = clauses.map(({ kind, body }) => ` ${kind} { ${print(body)} }`);
  return `${effect} (${parts.join(", ")})${conditions.join("")};`;
}

/** Has Cedar parse the text again, with a stand-in for each number that its JSON would round. */
function exactJson({ text, json, slots }: Statement): PolicyJson {
  if (!/\d{16}/.test(text)) return json;
  const guarded = rewriteTokens(text, (token) =>
    /^\d{16,}$/.test(token.text) ? `${EXACT_LONG}::"${token.text}"` : token.text,
  );
  const answer = statementToJson(guarded, slots.length > 0);
  if (answer.type === "failure") throw new Error(`could not keep the numbers exact in: ${text}`);
  return answer.json;
}

function constraintOf(
  part: Part,
  constraint: PrincipalConstraint | ActionConstraint,
): Expression | undefined {
  if (constraint.op === "All") return undefined;
  const operands = [leaf("Var", part)];
  const target = constraint.op === "is" ? constraint.in : constraint;
  if (target && "entities" in target) {
    operands.push({ op: "Set", operands: target.entities.map((uid) => entityLiteral(plainUid(uid))) });
  } else if (target) {
    operands.push("entity" in target ? entityLiteral(plainUid(target.entity)) : leaf("Slot", target.slot));
  }
  return { op: constraint.op, operands, text: constraint.op === "is" ? constraint.entity_type : undefined };
}
