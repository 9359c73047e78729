/** Decides from the policy copy wherever no link could change the answer, and keeps that copy fresh while it pays. */

import { CedarCrash, PreparedPolicies } from "../../model/cedar";
import type { Question } from "../../model/decide/decider";
import { EntitySlicer } from "../../model/decide/entity-slice";
import { lineageFinder, type Scope, ScopeIndex, scopeOf } from "../../model/decide/scope";
import type { Entity } from "../../model/entities/entity";
import { EntityGraph } from "../../model/entities/graph";
import { CompiledPolicy, fillSlots } from "../../model/evaluate/compiled-policy";
import { lineagesIn, World } from "../../model/evaluate/runtime-values";
import type { Effect } from "../../model/policies/policy-set";
import { findAction, isAbsentSchema, meaningText, type Schema } from "../../model/schema/schema";
import { CALL_PRICES, SERVICE_LIMITS } from "../../model/service-rules";
import { treeOf } from "../../model/syntax/policy-tree";
import { formatUid } from "../../model/uid";
import { Stopwatch } from "../calls/paced-calls";
import { causeOf, StoreError } from "../client-errors";
import type { CopiedPolicy, PolicyCopy, StoreContents } from "../policy-copy";
import type { Answer } from "../shapes";

export class LocalDecisions {
  private readonly schedule: RefreshSchedule;
  private decider?: CopyDecider;

  /** `schema` is the application's schema, which its questions have been checked against. */
  constructor(
    private readonly copy: PolicyCopy,
    private readonly schema: Schema,
  ) {
    this.schedule = new RefreshSchedule(copy);
  }

  /** Returns nothing where the store has to be asked. A decision never waits for the copy to be read. */
  decide(question: Question, entities: readonly Entity[]): Answer | undefined {
    const contents = this.copy.current;
    if (contents && this.decider?.contents !== contents) {
      this.decider?.release();
      this.decider = new CopyDecider(contents, this.schema);
    }
    const answer = contents && this.decider?.decide(question, entities);
    this.schedule.noteQuestion(contents && answer !== undefined);
    return answer;
  }
}

interface Candidate {
  readonly policy: CopiedPolicy;
  readonly scope: Scope;
  compiled?: CompiledPolicy;
}

const MOST_SETS_KEPT = 2000;

/**
 * Decides from one copy. Cedar visits every policy that it is given, so our compiled forms find the few that apply or
 * fail. Cedar then confirms each allow, and words each failure.
 */
class CopyDecider {
  private readonly index: ScopeIndex<Candidate>;
  /**
   * The actions that the store's schema and the application's describe alike. The store may refuse a question about
   * any other, so it is asked.
   */
  private readonly agreedActions: ReadonlySet<string>;
  /** Policy sets that Cedar has already parsed, by the ids of their policies. */
  private readonly sets = new Map<
    string,
    { readonly cedar: PreparedPolicies; readonly entities: EntitySlicer }
  >();

  constructor(
    readonly contents: StoreContents,
    callers: Schema,
  ) {
    const { policies, templates, schema } = contents;
    this.index = new ScopeIndex(
      [...policies, ...templates.values()].map((policy) => ({ policy, scope: scopeOf(policy.json) })),
    );
    const agreed = [...callers.actions].filter(
      ([, own]) =>
        isAbsentSchema(schema) ||
        meaningText({ ...own, parents: [] }) === meaningText({ ...findAction(schema, own.uid), parents: [] }),
    );
    this.agreedActions = new Set(agreed.map(([key]) => key));
  }

  decide(question: Question, entities: readonly Entity[]): Answer | undefined {
    if (!this.agreedActions.has(formatUid(question.action))) return undefined;
    const request = new World(new EntityGraph(entities), this.contents.schema).request(question);
    const applying: Record<Effect | "fails", CopiedPolicy[]> = { permit: [], forbid: [], fails: [] };
    const couldLink = { permit: false, forbid: false };
    for (const candidate of this.index.matching(lineagesIn(request))) {
      const { policy } = candidate;
      candidate.compiled ??= new CompiledPolicy(fillSlots(treeOf(policy), "the request"));
      const outcome = candidate.compiled.outcome(request);
      if (outcome === "skips") continue;
      if (policy.slots.length === 0)
        applying[outcome === "fails" ? outcome : policy.json.effect].push(policy);
      // A link whose condition fails denies the request, just as a forbid does.
      else couldLink[outcome === "fails" ? "forbid" : policy.json.effect] = true;
    }
    const { permit, forbid, fails } = applying;
    const graph = request.world.entities;
    if (fails.length > 0) {
      const answer = this.askCedar([...permit, ...forbid, ...fails], question, graph);
      return answer?.errors.length ? answer : undefined;
    }
    const by = (allowed: boolean, policies: readonly CopiedPolicy[]): Answer => ({
      allowed,
      policyIds: policies.map(({ id }) => id).sort(),
      errors: [],
    });
    if (forbid.length > 0) return by(false, forbid);
    if (permit.length === 0) return couldLink.permit ? undefined : by(false, []);
    // One permit is enough for Cedar to confirm. Each new combination of permits would have to be parsed again.
    const isAllowed = !couldLink.forbid && this.askCedar(permit.slice(0, 1), question, graph)?.allowed;
    return isAllowed ? by(true, permit) : undefined;
  }

  release(): void {
    for (const set of this.sets.values()) set.cedar.release();
    this.sets.clear();
  }

  private askCedar(
    policies: readonly CopiedPolicy[],
    question: Question,
    graph: EntityGraph,
  ): Answer | undefined {
    const key = policies
      .map(({ id }) => id)
      .sort()
      .join();
    if (this.sets.size >= MOST_SETS_KEPT && !this.sets.has(key)) this.release();
    const set = this.sets.get(key) ?? {
      cedar: new PreparedPolicies({
        staticPolicies: Object.fromEntries(policies.map(({ id, text }) => [id, text])),
      }),
      entities: new EntitySlicer(policies),
    };
    this.sets.set(key, set);
    try {
      const find = lineageFinder(graph, this.contents.schema);
      const reply = set.cedar.authorize({ ...question, entities: set.entities.slice(question, find) });
      if (reply.type === "failure") return undefined;
      const { decision, diagnostics } = reply.response;
      const errors = diagnostics.errors.map(
        ({ policyId, error }) => `while evaluating policy ${policyId}: ${error.message}`,
      );
      return {
        allowed: decision === "allow" && errors.length === 0,
        policyIds: diagnostics.reason.toSorted(),
        errors,
      };
    } catch (error) {
      if (error instanceof CedarCrash) return undefined;
      throw error;
    }
  }
}

/**
 * The least share of questions that a copy is assumed to settle. Without a floor, a copy that was once useless would
 * never be tried again.
 */
const LEAST_SHARE_SETTLED = 0.05;

/** Starts a refresh only when the decisions that a copy would save cost more than reading it. */
class RefreshSchedule {
  /** The counts decay with time, so that they cover roughly the questions of one copy's lifetime. */
  private readonly counts = { asked: 0, tried: 1, settled: 1 };
  private sinceQuestion = new Stopwatch();
  /**
   * A random number from 0 to 1 that shifts the next refresh, so that the processes of a fleet do not refresh
   * together.
   */
  private jitter = Math.random();
  private isRefreshing = false;
  private hasWarned = false;
  private failure?: { readonly since: Stopwatch; readonly pauseMs: number };

  constructor(private readonly copy: PolicyCopy) {}

  /** `isSettled` says whether the copy answered the question, and is absent if there was no copy to try. */
  noteQuestion(isSettled: boolean | undefined): void {
    const { copy, counts, failure, jitter } = this;
    const fading = Math.exp(-this.sinceQuestion.elapsedMs / copy.maxAgeMs);
    this.sinceQuestion = new Stopwatch();
    counts.asked = counts.asked * fading + 1;
    if (isSettled !== undefined)
      [counts.tried, counts.settled] = [
        counts.tried * fading + 1,
        counts.settled * fading + Number(isSettled),
      ];

    const dueAtMs = Math.max(0.3 * copy.maxAgeMs, (0.7 + 0.2 * jitter) * copy.maxAgeMs - copy.readMs);
    if (
      this.isRefreshing ||
      copy.ageMs < dueAtMs ||
      (failure && failure.since.elapsedMs < failure.pauseMs * (1 + jitter))
    )
      return;
    // A refresh lists the policies and the templates twice each, and reads the schema.
    const calls = 2 * Math.ceil(Math.max(1, copy.size) / SERVICE_LIMITS.pageSize) + 3;
    const saved = counts.asked * Math.max(LEAST_SHARE_SETTLED, counts.settled / counts.tried);
    if (saved * CALL_PRICES.decision >= calls * CALL_PRICES.read) void this.refresh();
  }

  private async refresh(): Promise<void> {
    const { copy } = this;
    this.isRefreshing = true;
    // Whatever went wrong, the store answers until a later refresh works.
    const isUseful = await copy.refresh().then(
      () => copy.current !== undefined,
      (error: Error) => this.warnIfLasting(error) ?? false,
    );
    const pauseMs = Math.min(2 * copy.maxAgeMs, 2 * (this.failure?.pauseMs ?? copy.maxAgeMs / 60));
    this.failure = isUseful ? undefined : { since: new Stopwatch(), pauseMs };
    [this.isRefreshing, this.jitter] = [false, Math.random()];
  }

  /** Throttling and outages pass by themselves, but a missing right or module would go unnoticed until the bill came. */
  private warnIfLasting(error: Error): undefined {
    if (this.hasWarned || (error instanceof StoreError && !causeOf(error, "AccessDeniedException"))) return;
    this.hasWarned = true;
    process.emitWarning(`localDecisions leaves every question to the store: ${error.message}`);
  }
}
