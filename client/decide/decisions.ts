/** Answers the client's questions, from the policy copy where it can and otherwise from the store, and reports each answer. */
import { randomUUID } from "node:crypto";
import { mapPausing } from "../calls/each-of";
import type { StoreApi } from "../calls/store-api";
import type { Answer } from "../shapes";
import { askAll, askAtOnce } from "./ask-store";
import { type DecisionEntry, type DecisionFacts, decisionEntry } from "./decision-log";
import type { LocalDecisions } from "./local-decisions";
import type { PreparedQuestion } from "./read-question";

export interface Reporting {
  readonly logInputs: boolean;
  readonly onDecision?: (entry: DecisionEntry) => unknown;
}

export class Decisions {
  constructor(
    private readonly api: StoreApi,
    private readonly local: LocalDecisions | undefined,
    private readonly reporting: Reporting,
  ) {}

  async one(prepared: PreparedQuestion): Promise<Answer> {
    const [answer] = await this.answer([prepared], async () => [await askAtOnce(this.api, prepared)]);
    return answer as Answer;
  }

  all(questions: readonly PreparedQuestion[]): Promise<Answer[]> {
    return this.answer(questions, (open) => askAll(this.api, open));
  }

  private async answer(
    questions: readonly PreparedQuestion[],
    askStore: (open: readonly PreparedQuestion[]) => Promise<Answer[]>,
  ): Promise<Answer[]> {
    const start = performance.now();
    const { local } = this;
    const settled = local
      ? await mapPausing(questions, ({ question, entities }) => local.decide(question, entities))
      : [];
    const open = questions.filter((_, at) => !settled[at]);
    const replies = await (open.length > 0 ? askStore(open) : Promise.resolve([])).catch(
      async (error: Error) => {
        await this.report(questions, start, () => ({ reason: "store-unavailable", detail: error.message }));
        throw error;
      },
    );
    const fromStore = replies.values();
    const answers = questions.map((_, at) => settled[at] ?? (fromStore.next().value as Answer));
    await this.report(questions, start, (at) => ({
      answer: answers[at],
      decidedBy: settled[at] ? "local" : "store",
    }));
    return answers;
  }

  private async report(
    questions: readonly PreparedQuestion[],
    start: number,
    outcome: (at: number) => DecisionFacts,
  ): Promise<void> {
    const { onDecision, logInputs } = this.reporting;
    if (!onDecision) return;
    const latencyMs = performance.now() - start;
    await mapPausing(questions, ({ question, entities }, at) => {
      const facts = {
        ...question,
        ...outcome(at),
        requestId: randomUUID(),
        inputs: { context: question.context, entities },
      };
      const entry = decisionEntry(
        facts,
        facts.answer ? (facts.answer.allowed ? "ALLOW" : "DENY") : "ERROR",
        latencyMs,
        logInputs,
      );
      // Whatever the application's logging throws or rejects with, the answer stands.
      new Promise((resolve) => resolve(onDecision(entry))).catch(() => {});
    });
  }
}
