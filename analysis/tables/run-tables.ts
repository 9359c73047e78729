import { groupBy } from "../../model/collections";
import type { Answer, Decider } from "../../model/decide/decider";
import { EmbeddedDecider } from "../../model/decide/embedded";
import type { Model } from "../../model/model";
import type { Case, Table } from "./table";

export interface CaseResult {
  readonly case: Case;
  readonly table: Table;
  readonly answer: Answer;
  /** Why the case failed, or undefined if it passed. */
  readonly failure?: string;
}

type OnProgress = (done: number, total: number) => void;

/** Asks a decider every case, and gives the results in table order. */
export async function runTables(
  tables: readonly Table[],
  decider: Decider,
  onProgress?: OnProgress,
): Promise<CaseResult[]> {
  const total = tables.reduce((sum, { cases }) => sum + cases.length, 0);
  const results = new Array<CaseResult>(total);
  // The workers share this generator. If one throws, the generator closes, which stops the others.
  const queue = (function* () {
    let index = 0;
    for (const table of tables) for (const each of table.cases) yield [index++, table, each] as const;
  })();
  let done = 0;
  const work = async (): Promise<void> => {
    for (const [index, table, each] of queue) {
      const pending = decider.decide(each, table.entities);
      const answer = pending instanceof Promise ? await pending : pending;
      results[index] = { case: each, table, answer, failure: judge(each, answer) };
      onProgress?.(++done, total);
    }
  };
  await Promise.all(Array.from({ length: decider.concurrency }, work));
  return results;
}

/** Runs tables on embedded Cedar, each with its own links. */
export async function runEmbedded(
  tables: readonly Table[],
  model: Model,
  onProgress?: OnProgress,
): Promise<CaseResult[]> {
  const total = tables.reduce((sum, { cases }) => sum + cases.length, 0);
  const shared = new EmbeddedDecider(model);
  let results: CaseResult[] = [];
  for (const table of tables) {
    const decider =
      table.links.length > 0
        ? new EmbeddedDecider({ ...model, links: [...model.links, ...table.links] })
        : shared;
    results = results.concat(
      await runTables([table], decider, (done) => onProgress?.(results.length + done, total)),
    );
    if (decider !== shared) decider.release();
  }
  shared.release();
  return results;
}

/** Returns why an answer fails a case, or undefined if it passes. */
function judge({ expect, by }: Case, answer: Answer): string | undefined {
  const got = describeDecision(answer.decision, answer.by);
  if (answer.errors.length > 0) return `got ${got}, but with evaluation errors`;
  const isRight = answer.decision === expect && (!by || !answer.by || sameNames(by, answer.by));
  return isRight ? undefined : `expected ${describeDecision(expect, by)}, got ${got}`;
}

export function describeDecision(decision: Answer["decision"], by?: readonly string[]): string {
  return by ? `${decision} by ${by.join(", ") || "default"}` : decision;
}

/** Compares word by word, since a cell separates names by spaces and a name may hold one. */
export function sameNames(a: readonly string[], b: readonly string[]): boolean {
  const words = (names: readonly string[]): string => (names.join(" ").match(/[^\s,]+/g) ?? []).sort().join();
  return words(a) === words(b);
}

export function tally(results: readonly CaseResult[]): { passed: number; failed: number } {
  const failed = results.filter(({ failure }) => failure !== undefined).length;
  return { passed: results.length - failed, failed };
}

export function byTable(results: readonly CaseResult[]): Map<Table, CaseResult[]> {
  return groupBy(results, ({ table }) => table);
}
