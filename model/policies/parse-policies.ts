/** Turns text into statements that Cedar has parsed, and its parse errors into findings. */

import {
  type ActionConstraint,
  cedarOrFailure,
  type DetailedError,
  type Expr,
  type PolicyJson,
  statementToJson,
} from "../cedar";
import { cached } from "../collections";
import { isCertain } from "../files/read-text";
import type { Place, Source } from "../files/source";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { UnknownSyntax } from "../syntax/expression";
import { findExcessDepth, rewriteTokens, type Token, tokenize, withUnknownAccents } from "../syntax/lexer";
import { treeOf } from "../syntax/policy-tree";
import { compareText, count, punctuationHint } from "../text";
import type { EntityUid } from "../uid";
import { type Effect, SLOTS, type Slot, type Statement } from "./policy-set";

/** Policies are parsed in batches of this many characters, because Cedar never frees its largest call's memory. */
const BATCH_LENGTH = 32_000;

/** Returns the statements of each source. A source with no valid statement is left out. */
export function parseSources(sources: readonly Source[], findings: Findings): Map<Source, Statement[]> {
  const parsed = new Map<Source, Statement[]>();
  for (const batch of batchesOf(sources, findings)) {
    const policies = batch.filter(({ slots }) => slots.length === 0);
    const trees = policies.length > 1 ? parseInBulk(policies) : undefined;
    for (const draft of batch) {
      if (findings.overflowing) return parsed;
      const { text, slots, place } = draft;
      const json = (slots.length === 0 && trees?.shift()) || parseAlone(draft, findings);
      if (!json || !isKnownSyntax({ text, json, slots, place }, findings)) continue;
      cached(parsed, place.source, () => []).push({ text, json, slots, place });
    }
  }
  return parsed;
}

function isKnownSyntax(statement: Statement, findings: Findings): boolean {
  try {
    treeOf(statement);
    return true;
  } catch (error) {
    if (!(error instanceof UnknownSyntax)) throw error;
    findings.error(statement.place, error.message, "write it another way, or upgrade this package");
    return false;
  }
}

/** Parses sources that must each hold exactly one policy or template. */
export function parseOneEach(sources: readonly Source[], findings: Findings): (Statement | undefined)[] {
  const parsed = parseSources(sources, findings);
  return sources.map((source) => {
    if (findings.hasErrorIn(source) || findings.overflowing) return undefined;
    const [statement, second] = parsed.get(source) ?? [];
    if (statement && !second) return statement;
    const message = `expected exactly one policy, found ${second ? "more" : "none"}`;
    return findings.error(second?.place ?? source.at(0), message, "declare each policy on its own");
  });
}

export function parseStatement(source: Source, findings: Findings): Statement | undefined {
  return parseOneEach([source], findings)[0];
}

function* batchesOf(sources: readonly Source[], findings: Findings): Generator<UnparsedStatement[]> {
  let [batch, length]: [UnparsedStatement[], number] = [[], 0];
  for (const source of sources) {
    for (const draft of splitStatements(source, findings)) {
      batch.push(draft);
      length += draft.text.length;
      if (length < BATCH_LENGTH) continue;
      yield batch;
      [batch, length] = [[], 0];
    }
  }
  yield batch;
}

function parseAlone(draft: UnparsedStatement, findings: Findings): PolicyJson | undefined {
  const { text, slots } = draft;
  const answer = statementToJson(text, slots.length > 0);
  if (answer.type === "success") return answer.json;
  for (const error of answer.errors.flatMap((each) => [each, ...(each.related ?? [])])) {
    reportSyntaxError(error, draft, findings);
  }
  return undefined;
}

/** The text of one statement, before Cedar has parsed it. */
interface UnparsedStatement {
  readonly text: string;
  /** The statement's tokens without comments. Their offsets count from the start of the source. */
  readonly code: readonly Token[];
  readonly slots: readonly Slot[];
  readonly place: Place;
}

export function* splitStatements(source: Source, findings: Findings): Generator<UnparsedStatement> {
  let code: Token[] = [];
  for (const token of tokenize(source.text)) {
    // Files joined with `cat` keep their byte-order marks.
    if (token.kind === "comment" || (code.length === 0 && token.text === "\ufeff")) continue;
    const start = code[0]?.start ?? token.start;
    if (token.start + token.text.length - start > LIMITS.statementBytes) {
      const message = `this policy is longer than the limit of ${count(LIMITS.statementBytes, "byte")}`;
      findings.error(source.at(start), message, "split it, or look for a missing semicolon or quote");
      return;
    }
    code.push(token);
    if (token.text !== ";") continue;
    yield* toUnparsed(source, code, findings);
    if (findings.overflowing) return;
    code = [];
  }
  yield* toUnparsed(source, code, findings);
}

function toUnparsed(source: Source, code: readonly Token[], findings: Findings): UnparsedStatement[] {
  const [first, last] = [code[0], code.at(-1)];
  if (!first || !last) return [];
  const excess = findExcessDepth(code);
  if (excess) {
    findings.error(source.at(excess.token.start), excess.message, excess.hint);
    return [];
  }
  let text = source.text.slice(first.start, last.start + last.text.length);
  if (source.encodingGuessed) {
    if (!code.every((token) => isCertain(token.text, source.at(token.start), findings))) return [];
    // Only comments can still hold guessed characters, and there each run of them becomes a question mark.
    text = rewriteTokens(text, (token) => withUnknownAccents(token.text));
  }
  const slots = SLOTS.filter((slot) => code.some((token) => token.text === `?${slot}`));
  return [{ text, code, slots, place: source.at(first.start) }];
}

/** Reports one of Cedar's parse errors at its place in the file, with a fix. */
function reportSyntaxError(error: DetailedError, draft: UnparsedStatement, findings: Findings): void {
  const { source, offset } = draft.place;
  const location = error.sourceLocations?.[0];
  const place = source.atByte(location?.start ?? 0, offset);
  const unfinished = endOfUnfinishedPolicy(draft.code);
  if (unfinished !== undefined && unfinished <= place.offset) {
    findings.error(source.at(unfinished), "this policy has no closing semicolon", "add the missing `;`");
    return;
  }
  const hint =
    punctuationHint(source.text.slice(place.offset)) ?? listHint(error) ?? error.help ?? location?.label;
  const message = error.message.replace(/^failed to parse (policy|template) from string: /, "");
  findings.error(place, message, hint ?? "a policy reads: permit (principal, action, resource) when { … };");
}

function listHint({ message }: DetailedError): string | undefined {
  return message.includes("found set of entity uids")
    ? "in a scope only action takes a list, and only after in: move this test to a condition, as in when { resource in […] }"
    : undefined;
}

/** Finds a missing semicolon: a closing bracket that is followed by the next policy or the end of the text. */
function endOfUnfinishedPolicy(code: readonly Token[]): number | undefined {
  const startsPolicy = (token?: Token): boolean => !token || ["permit", "forbid", "@"].includes(token.text);
  const effect = code.findIndex(({ text }) => text === "permit" || text === "forbid");
  const end = code.find(
    ({ text }, index) => index > effect && ")}".includes(text) && startsPolicy(code[index + 1]),
  );
  return end && end.start + 1;
}

// Bulk parsing. Cedar returns a syntax tree only for a single policy, and each call rebuilds its lexer, which costs
// more than the parsing. So we first have Cedar check a batch as it is. Then we pack the batch's expressions into one
// set literal in one policy, parse that once, and unpack the result.

/** A policy split into the text of its expressions, and the structure that is needed to reassemble it. */
interface PolicyParts {
  readonly effect: Effect;
  /** Whether each annotation has a value, by name. */
  readonly annotations: ReadonlyMap<string, boolean>;
  readonly kinds: readonly ("when" | "unless")[];
  /** The annotations' values, the three terms of the scope, and the conditions. */
  readonly expressions: readonly string[];
}

/** Returns undefined unless every draft is a well-formed static policy. The caller then parses each to find why. */
export function parseInBulk(drafts: readonly UnparsedStatement[]): PolicyJson[] | undefined {
  // A draft without its semicolon could merge with the next one into a valid policy.
  if (drafts.some(({ code }) => code.at(-1)?.text !== ";")) return undefined;
  const staticPolicies = drafts.map(({ text }) => text).join("\n");
  if (cedarOrFailure((engine) => engine.checkParsePolicySet({ staticPolicies })).type !== "success")
    return undefined;
  const policies = drafts.map(({ code }) => takeApart(code));
  const set = policies.map(({ expressions }) => `[${expressions.join(",")}]`).join(",");
  const answer = cedarOrFailure((engine) =>
    engine.policyToJson(`permit(principal,action,resource)when{[${set}]};`),
  );
  if (answer.type !== "success") return undefined;
  const parsed = elementsOf(answer.json.conditions[0]?.body);
  return policies.map((parts, index) => putTogether(parts, elementsOf(parsed[index])));
}

/** A well-formed policy is a run of words, each followed by brackets, so counting brackets is enough to split it. */
function takeApart(code: readonly Token[]): PolicyParts {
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

function putTogether({ effect, annotations, kinds }: PolicyParts, expressions: Expr[]): PolicyJson {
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
