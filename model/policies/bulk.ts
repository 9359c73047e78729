/**
 * The syntax trees of many static policies from one call. Cedar builds its lexer anew for each text, which
 * costs more than the parsing, and it gives a tree only for a single policy. So once it has accepted the
 * policies as they are, their parts go to it again as the elements of one set, in one policy's condition.
 */
import { type ActionConstraint, CedarCrash, cedar, type Expr, type PolicyJson } from "../cedar";
import type { Token } from "../syntax/lexer";
import { compareText } from "../text";
import type { EntityUid } from "../uid";
import type { Draft } from "./drafts";
import type { Effect } from "./policy-set";

/** All of a policy that is not an expression, and the text of all that is. */
interface Parts {
  readonly effect: Effect;
  /** Whether each annotation has a value, by name. */
  readonly annotations: ReadonlyMap<string, boolean>;
  readonly kinds: readonly ("when" | "unless")[];
  /** The annotations' values, the three terms of the scope, and the conditions. */
  readonly expressions: readonly string[];
}

/** Nothing unless every draft is a well-formed static policy. Parsing them one by one then says why. */
export function parseInBulk(drafts: readonly Draft[]): PolicyJson[] | undefined {
  // A draft that lacks its end could be completed by the next.
  if (drafts.some(({ code }) => code.at(-1)?.text !== ";")) return undefined;
  try {
    const staticPolicies = drafts.map(({ text }) => text).join("\n");
    if (cedar((engine) => engine.checkParsePolicySet({ staticPolicies })).type !== "success")
      return undefined;
    const policies = drafts.map(({ code }) => takeApart(code));
    const set = policies.map(({ expressions }) => `[${expressions.join(",")}]`).join(",");
    const answer = cedar((engine) => engine.policyToJson(`permit(principal,action,resource)when{[${set}]};`));
    if (answer.type !== "success") return undefined;
    const parsed = elementsOf(answer.json.conditions[0]?.body);
    return policies.map((parts, index) => putTogether(parts, elementsOf(parsed[index])));
  } catch (error) {
    if (error instanceof CedarCrash) return undefined;
    throw error;
  }
}

/** Past any annotations, a well-formed policy is a run of words, each followed by a bracket. */
function takeApart(code: readonly Token[]): Parts {
  const phrases: { word: string; isAnnotation: boolean; inside: string[] }[] = [];
  let depth = 0;
  for (const [index, { kind, text }] of code.entries()) {
    if (kind === "symbol" && ")]}".includes(text)) depth--;
    if (depth > 0) phrases.at(-1)?.inside.push(text);
    else if (kind === "word")
      phrases.push({ word: text, isAnnotation: code[index - 1]?.text === "@", inside: [] });
    if (kind === "symbol" && "([{".includes(text)) depth++;
  }
  const annotations = phrases.filter(({ isAnnotation }) => isAnnotation);
  const [scope, ...conditions] = phrases.slice(annotations.length);
  if (scope?.inside.at(-1) === ",") scope.inside.pop();
  return {
    effect: scope?.word as Effect,
    annotations: new Map(annotations.map(({ word, inside }) => [word, inside.length > 0])),
    kinds: conditions.map(({ word }) => word as "when" | "unless"),
    expressions: phrases.flatMap(({ inside }) => (inside.length > 0 ? [inside.join(" ")] : [])),
  };
}

function putTogether({ effect, annotations, kinds }: Parts, expressions: Expr[]): PolicyJson {
  const values = [...annotations].map(
    ([name, hasValue]) => [name, hasValue ? literalOf(expressions.shift()) : null] as const,
  );
  const [principal, action, resource] = expressions
    .splice(0, 3)
    .map((term) => toConstraint(term as ScopeTerm));
  return {
    effect,
    principal,
    action,
    resource,
    conditions: kinds.map((kind, index) => ({ kind, body: expressions[index] })),
    ...(values.length > 0 && {
      annotations: Object.fromEntries(values.sort(([a], [b]) => compareText(a, b))),
    }),
  } as PolicyJson;
}

/** The expressions that Cedar allows in a scope. */
type ScopeTerm =
  | { Var: string }
  | { "==": { right: Expr } }
  | { in: { right: Expr } }
  | { is: { entity_type: string; in?: Expr } };

function toConstraint(term: ScopeTerm): PolicyJson["principal"] | ActionConstraint {
  if ("Var" in term) return { op: "All" };
  if ("==" in term) return { op: "==", entity: entityOf(term["=="].right) };
  if ("is" in term) {
    const { entity_type, in: group } = term.is;
    return { op: "is", entity_type, ...(group && { in: { entity: entityOf(group) } }) };
  }
  const { right } = term.in;
  const entities = ("Set" in right ? elementsOf(right) : [right]).map(entityOf);
  const [entity] = entities;
  return entity && entities.length === 1 ? { op: "in", entity } : { op: "in", entities };
}

const elementsOf = (set: Expr | undefined): Expr[] => (set as { Set: Expr[] }).Set;
const literalOf = (literal: Expr | undefined): unknown => (literal as { Value: unknown }).Value;
const entityOf = (literal: Expr): EntityUid => (literalOf(literal) as { __entity: EntityUid }).__entity;
