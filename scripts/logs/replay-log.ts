/** `avp diff --log`: decides each logged request under both versions of a model, with that request's own data. */

import { setFlagsFromString } from "node:v8";
import { type Cause, type Comparison, compareModels, type Difference } from "../../analysis/diff/compare";
import { mapBoth, VersionPair } from "../../analysis/diff/version-pair";
import { type Answer, type Rule, rulesByName } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { type Scope, ScopeIndex, scopeOf } from "../../model/decide/scope";
import { CompiledPolicy } from "../../model/evaluate/compiled-policy";
import { lineagesIn, questionOf, type WholeRequest, World } from "../../model/evaluate/runtime-values";
import type { Model } from "../../model/model";
import { isSameSchema } from "../../model/schema/schema";
import { treeOf } from "../../model/syntax/policy-tree";
import { compareText, quote, shorten } from "../../model/text";
import { CouldNotRun } from "../cli/failure";
import { NO_SAMPLE } from "../cli/known-inputs";
import type { Progress } from "../output/terminal";
import { type LoggedDecision, readLog } from "./log-lines";
import { LogSummary } from "./log-summary";
import {
  agreesWithLog,
  allowingPartialEntities,
  hasRequestType,
  isAllowed,
  readRequest,
  templatesThatExplain,
  wasRefusedEarly,
  whyNoInputs,
} from "./logged-request";

export interface LoggedDifference extends Difference {
  /** The first line that has this request and these answers, and how many lines have them in all. */
  readonly logged?: { readonly requestId: string | null; readonly line: number; count: number };
}

/** `hasStoreLinks` says whether the two models already hold the links that applications made. */
export function replayLog(
  path: string,
  released: Model,
  headModel: Model,
  hasStoreLinks: boolean,
  onProgress?: Progress,
): Comparison & { log: LogSummary } {
  // V8 lets a heap grow to four times its live data between collections, and a replay makes garbage quickly.
  setFlagsFromString("--heap-growing-percent=40");
  const pair = new VersionPair(released, headModel, NO_SAMPLE);
  const [baseModel] = pair.models;
  const [base, head] = mapBoth(pair.models, (model) => new ReplayedModel(model));
  const schema = allowingPartialEntities(headModel.schema, baseModel.schema);
  const isSchemaChanged = !isSameSchema(baseModel.schema, headModel.schema);
  const log = new LogSummary(path);
  const lists = { gained: new DifferenceList(), lost: new DifferenceList() };
  const totals = { gained: 0, lost: 0, uncertain: 0 };
  const effective = new Set<string>();

  const replay = (entry: LoggedDecision, line: number): undefined => {
    const { requestId } = entry;
    if (wasRefusedEarly(entry)) return log.countRefusal(entry.reason);
    const lacking = whyNoInputs(entry);
    if (lacking) return log.skip("noInputs", { line, requestId, detail: shorten(lacking, 200) });
    const logged = readRequest(entry, schema);
    if (typeof logged === "string") return log.skip("misfit", { line, requestId, detail: logged });

    const { question, entities } = logged;
    const request = new World(entities, headModel.schema).request(question);
    const baseRequest = isSchemaChanged ? new World(entities, baseModel.schema).request(question) : request;
    const before = hasRequestType(baseModel.schema, question) ? base.answer(baseRequest) : undefined;
    const after = head.answer(request);
    const isChanged = isAllowed(before) !== isAllowed(after);

    if (!agreesWithLog(before, entry)) {
      // A policy that did not fail on the day, and fails now, may be reading an attribute that the line lacks.
      const misfit = before?.errors.length ? readRequest(entry, headModel.schema) : undefined;
      if (typeof misfit === "string") return log.skip("misfit", { line, requestId, detail: misfit });
      const templates =
        before && !hasStoreLinks ? templatesThatExplain(entry, before, baseRequest, baseModel.templates) : [];
      const isNowBlocked = !isAllowed(after) && after.errors.length + (after.by?.length ?? 0) > 0;
      const touched = templates.find(
        (template) =>
          pair.editsTo(template).length > 0 || (template.json.effect === "permit" && isNowBlocked),
      );
      if (touched && !isChanged)
        return log.skip("link", { line, requestId, detail: `probably a link of ${quote(touched.name)}` });
      log.countDisagreement(
        { line, requestId, detail: `the log says ${entry.reason}` },
        templates.length > 0,
      );
    }
    log.replayed++;
    if (!isChanged) return;
    const causes = causesOf(pair, [base, before], [head, after]);
    for (const { name } of causes.flatMap((cause) => cause.edits)) effective.add(name);
    const direction = isAllowed(after) ? "gained" : "lost";
    totals[direction]++;
    if (!lists[direction].add({ question, before, after, causes, logged: { requestId, line, count: 1 } }))
      log.unlisted++;
  };

  let read = 0;
  for (const found of readLog(path)) {
    if (found.kind === "decision") replay(found.entry, found.line);
    else log.skip(found.kind, { line: found.line, detail: found.detail });
    onProgress?.(++read);
  }
  onProgress?.(read, read);
  base.release();
  head.release();
  if (log.replayed + log.skippedCount === 0) {
    const hint = "export a time in which requests with valid tokens came in, with logInputs on";
    throw new CouldNotRun(`the log ${path} holds no request that reached the policies`, hint);
  }

  // With nothing to ask about, a comparison holds just what the two versions' files show.
  const ofFiles = compareModels(released, headModel, NO_SAMPLE);
  const withEffect = new Set([...effective, ...ofFiles.uncompared.map(({ name }) => name)]);
  return {
    ...ofFiles,
    gained: lists.gained.differences,
    lost: lists.lost.differences,
    uncertain: [],
    totals,
    withoutEffect: pair.edits.filter(({ name }) => !withEffect.has(name)),
    axes: [],
    total: log.replayed,
    log,
  };
}

interface IndexedRule {
  readonly rule: Rule;
  readonly scope: Scope;
  compiled?: CompiledPolicy;
}

/** One version of the model. A call into Cedar is slow, so it is made only for a request on which a policy fails. */
class ReplayedModel {
  readonly rules: ReadonlyMap<string, Rule>;
  private readonly index: ScopeIndex<IndexedRule>;
  private cedar?: EmbeddedDecider;

  constructor(private readonly model: Model) {
    this.rules = rulesByName(model);
    this.index = new ScopeIndex(
      [...this.rules.values()].map((rule) => ({ rule, scope: scopeOf(rule.json) })),
    );
  }

  answer(request: WholeRequest): Answer {
    const applying = { permit: [] as string[], forbid: [] as string[] };
    for (const indexed of this.index.matching(lineagesIn(request))) {
      indexed.compiled ??= new CompiledPolicy(treeOf(indexed.rule));
      const outcome = indexed.compiled.outcome(request);
      if (outcome === "applies") applying[indexed.rule.json.effect].push(indexed.rule.name);
      if (outcome !== "fails") continue;
      this.cedar ??= new EmbeddedDecider(this.model);
      return this.cedar.decide(questionOf(request), request.world.entities);
    }
    const { permit, forbid } = applying;
    const decision = forbid.length === 0 && permit.length > 0 ? "ALLOW" : "DENY";
    return { decision, by: (decision === "ALLOW" ? permit : forbid).sort(compareText), errors: [] };
  }

  release(): void {
    this.cedar?.release();
  }
}

type AnsweredBy = readonly [ReplayedModel, Answer | undefined];

/** The rules that block the request in one version come first. Permits are causes only if they changed, or nothing blocks. */
function causesOf(pair: VersionPair, before: AnsweredBy, after: AnsweredBy): Cause[] {
  const isGain = isAllowed(after[1]);
  const [[denying, denial], [allowing, allowance]] = isGain ? [before, after] : [after, before];
  const causes = (model: ReplayedModel, verb: Cause["verb"], names: readonly string[] = []): Cause[] =>
    names.flatMap((name) => {
      const rule = model.rules.get(name);
      return rule ? [{ rule, verb, edits: pair.editsTo(rule) }] : [];
    });
  // An error starts with its rule's name and a colon, and the name may hold a colon too.
  const failing = (denial?.errors ?? []).flatMap((error) =>
    [...error.matchAll(/: /g)].map(({ index }) => error.slice(0, index)),
  );
  const forbidding = (denial?.decision === "DENY" && denial.by) || [];
  const blockers = causes(denying, isGain ? "no longer forbids" : "now forbids", [...forbidding, ...failing]);
  const permits = causes(allowing, isGain ? "now permits" : "no longer permits", allowance?.by);
  const cameOrWent = ({ edits }: Cause): boolean =>
    edits.some(({ change }) => isGain || change === "removed");
  return blockers.length > 0 ? [...blockers, ...permits.filter(cameOrWent)] : permits;
}

/** These bound the memory of a list, whatever the size of the log. */
const MOST_LISTED = 50_000;
const MOST_LISTED_CHARACTERS = 20_000_000;
/** Past those bounds there is still room for a few requests of each new pair of answers. */
const FEW = 20;

/** The requests that gain, or those that lose. Lines with the same request and the same answers are listed once. */
class DifferenceList {
  readonly differences: LoggedDifference[] = [];
  private readonly byAnswers = new Map<
    string,
    { first: Difference; byQuestion: Map<string, LoggedDifference> }
  >();
  private characters = 0;

  /** Returns whether the request is in the list. */
  add(difference: LoggedDifference): boolean {
    const answersKey = JSON.stringify([difference.before, difference.after]);
    const questionKey = JSON.stringify(difference.question);
    const group = this.byAnswers.get(answersKey) ?? { first: difference, byQuestion: new Map() };
    const known = group.byQuestion.get(questionKey);
    if (known?.logged) {
      known.logged.count++;
      return true;
    }
    const fullness = Math.max(
      this.differences.length / MOST_LISTED,
      this.characters / MOST_LISTED_CHARACTERS,
    );
    if (fullness >= (group.byQuestion.size < FEW ? 1.2 : 1)) return false;
    const listed = { ...group.first, question: difference.question, logged: difference.logged };
    this.byAnswers.set(answersKey, group);
    group.byQuestion.set(questionKey, listed);
    this.differences.push(listed);
    this.characters += questionKey.length + (group.first === difference ? answersKey.length : 0);
    return true;
  }
}
