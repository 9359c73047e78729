/** Represents a policy as expressions, so that it can be taken apart and printed again with every number exact. */

import {
  type ActionConstraint,
  type EntityUidJson,
  type PolicyJson,
  type PrincipalConstraint,
  statementToJson,
} from "../cedar";
import { cached, distinct, isOneOf } from "../collections";
import { type Effect, plainUid, type Statement } from "../policies/policy-set";
import { compareText } from "../text";
import {
  EXACT_LONG,
  type Expression,
  entityLiteral,
  fromJson,
  UnknownSyntax,
  variable,
  withOperands,
} from "./expression";
import { rewriteTokens } from "./lexer";
import { print } from "./print";

export const PARTS = ["principal", "action", "resource"] as const;
export type ScopePart = (typeof PARTS)[number];

interface Clause {
  readonly kind: "when" | "unless";
  readonly body: Expression;
}

export interface PolicyTree {
  readonly effect: Effect;
  /** A part of the scope that has no constraint is absent. */
  readonly scope: Readonly<Partial<Record<ScopePart, Expression>>>;
  readonly clauses: readonly Clause[];
}

/** The cache's key is Cedar's JSON for the conditions, so that a template and its links share one entry. */
const knownClauses = new WeakMap<object, readonly Clause[]>();

const POLICY_FIELDS = ["effect", ...PARTS, "conditions", "annotations"];

/** Throws `UnknownSyntax` for a policy that this release could misread. */
export function treeOf(statement: Statement): PolicyTree {
  const { json } = statement;
  const unknownField = Object.keys(json).find((key) => !isOneOf(POLICY_FIELDS, key));
  if (unknownField !== undefined) throw new UnknownSyntax(`the part ${unknownField}`);
  if (!isOneOf(["permit", "forbid"], json.effect)) throw new UnknownSyntax(`the effect ${json.effect}`);
  return {
    effect: json.effect,
    scope: Object.fromEntries(PARTS.map((part) => [part, constraintOf(part, json[part])])),
    clauses: clausesOf(statement),
  };
}

/** Returns the bodies of the `when` and `unless` clauses of some statements. */
export function conditionsOf(statements: readonly Statement[]): Expression[] {
  return statements.flatMap((statement) => clausesOf(statement).map(({ body }) => body));
}

export function printTree({ effect, scope, clauses }: PolicyTree): string {
  const parts = PARTS.map((part) => print(scope[part] ?? variable(part)));
  const conditions = clauses.map(({ kind, body }) => ` ${kind} { ${print(body)} }`);
  return `${effect} (${parts.join(", ")})${conditions.join("")};`;
}

/** Returns the same text for statements that differ only in layout, comments, annotations or order of actions. */
export function normalForm(statement: Statement): string {
  const tree = treeOf(statement);
  const { action } = tree.scope;
  const list = action?.operands[1];
  if (!action || list?.op !== "Set") return printTree(tree);
  const sorted = distinct(list.operands, print).sort((a, b) => compareText(print(a), print(b)));
  const target = sorted.length === 1 ? sorted : [withOperands(list, sorted)];
  const normal = withOperands(action, [variable("action"), ...target]);
  return printTree({ ...tree, scope: { ...tree.scope, action: normal } });
}

function clausesOf(statement: Statement): readonly Clause[] {
  return cached(knownClauses, statement.json.conditions, () =>
    exactJson(statement).conditions.map(({ kind, body }) => {
      if (!isOneOf(["when", "unless"], kind)) throw new UnknownSyntax(`a clause of the kind ${kind}`);
      return { kind, body: fromJson(body) };
    }),
  );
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
  part: ScopePart,
  constraint: PrincipalConstraint | ActionConstraint,
): Expression | undefined {
  if (constraint.op === "All") return undefined;
  if (!isOneOf(["==", "in", "is"], constraint.op)) throw new UnknownSyntax(`${constraint.op} in its scope`);
  const subject = variable(part);
  if (constraint.op !== "is") return { op: constraint.op, operands: [subject, targetOf(part, constraint)] };
  const operands = constraint.in ? ([subject, targetOf(part, constraint.in)] as const) : ([subject] as const);
  return { op: "is", operands, type: constraint.entity_type };
}

type Target = { entity: EntityUidJson } | { entities: EntityUidJson[] } | { slot: string };

function targetOf(part: ScopePart, target: Target): Expression {
  if ("slot" in target) return { op: "Slot", operands: [], name: part === "resource" ? part : "principal" };
  if ("entity" in target) return entityLiteral(plainUid(target.entity));
  return { op: "Set", operands: target.entities.map((uid) => entityLiteral(plainUid(uid))) };
}
