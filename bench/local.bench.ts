/** Whether local decisions are the store's, and what they save. Its rollouts need Terraform. */

import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CALL_PRICES } from "../model/service-rules";
import { type LocalCase, QUESTIONS_A_CASE } from "../test/harness/local-cases";
import { amount, casesInProcesses, sum } from "./cases";
import { busyStore, question } from "./listing/busy-store";
import { type Fleet, monthly, type Second, simulate } from "./local/fleet";
import { rolloutsRow } from "./local/rollouts";
import { median, type Row, times } from "./measure";

export async function run(): Promise<Row[]> {
  return [
    await speedRow(),
    await savingsRow(),
    await fleetRow(FLEET),
    await agreementRow(),
    await rolloutsRow(),
  ];
}

async function agreementRow(): Promise<Row> {
  const cases = await casesInProcesses<LocalCase>(
    join(__dirname, "../test/harness/local-cases.ts"),
    "localCase",
    1000,
  );
  const differences = sum(cases, (each) => each.differences.length);
  const local = (kind: keyof LocalCase["local"]): string => amount(sum(cases, (each) => each.local[kind]));
  return {
    measure: `answers that differ from the store's, in ${amount(cases.length * QUESTIONS_A_CASE)} generated decisions`,
    ours: String(differences),
    baseline: `the copy allowed ${local("allowed")}, denied ${local("denied")} and denied ${local("failed")} for a failing policy; ${amount(sum(cases, (each) => each.fromStore))} went to the store`,
    target: "0",
    met: differences === 0,
  };
}

async function speedRow(): Promise<Row> {
  const store = await busyStore();
  const client = store.client(
    { localDecisions: true, maxPolicyAgeSeconds: 600 },
    require("../dist/client").AuthorizationClient,
  );
  // Reading 1,000 policies at the service's rate takes seconds, and the store answers until then.
  const asked = (): number =>
    store.service.calls.filter(({ operation }) => operation === "IsAuthorized").length;
  for (let before = -1; asked() > before; await sleep(5)) {
    before = asked();
    await client.decide(question(0, 0));
  }
  const time = async (each: typeof client, rounds: number): Promise<number> => {
    const samples: number[] = [];
    for (let n = 0; n < rounds; n++) {
      const [next, start] = [question(n % 100, n), performance.now()];
      await each.decide(next);
      samples.push(performance.now() - start);
    }
    return median(samples);
  };
  const [local, whole] = [await time(client, 5000), await time(store.client(), 100)];
  return {
    measure: "a local decision, with 1,000 policies in the store",
    ours: `${local.toFixed(2)} ms`,
    baseline: `${whole.toFixed(2)} ms, Cedar on all of them, network aside`,
    target: "under 1 ms",
    met: local < 1,
  };
}

async function savingsRow(): Promise<Row> {
  const timeline = await simulate({
    processes: 1,
    perSecond: 33,
    policies: 40,
    maxPolicyAgeSeconds: 30,
    seconds: 300,
  });
  const [decisions, calls] = [sum(timeline, (each) => each.decisions), sum(timeline, (each) => each.calls)];
  return {
    measure:
      "calls of one process in 5 minutes from its start, at 33 decisions a second with 40 policies, refreshes counted",
    ours: `${amount(calls)}, ${times(decisions / calls)} fewer`,
    baseline: `${amount(decisions)} without local decisions`,
    target: "10× fewer",
    met: decisions >= 10 * calls,
  };
}

const FLEET: Fleet = { processes: 60, perSecond: 2000, policies: 40, maxPolicyAgeSeconds: 30, seconds: 80 };

/** The first half of a run is the start, and the second half is the warm fleet. */
async function fleetRow(fleet: Fleet): Promise<Row> {
  const timeline = await simulate(fleet);
  const warm = timeline.slice(fleet.seconds / 2);
  const failed = (seconds: readonly Second[]): number => sum(seconds, (each) => each.failed);
  const start = `${amount(failed(timeline))} fail in the first ${timeline.findLastIndex((each) => each.failed > 0) + 1} s, when all start at once`;
  return {
    measure: `${fleet.processes} simulated processes at ${amount(fleet.perSecond)} decisions a second, with ${fleet.policies} policies and \`maxPolicyAgeSeconds: ${fleet.maxPolicyAgeSeconds}\``,
    ours: `${amount(failed(warm))} of ${amount(sum(warm, (each) => each.decisions))} fail once warm; ${start}; ${monthly(sum(warm, (each) => each.dollars) / warm.length)} a month`,
    baseline: `${monthly((fleet.perSecond * CALL_PRICES.decision) / 1e6)} a month without local decisions, at ten times the quota`,
    target: "0 once warm",
    met: failed(warm) === 0,
  };
}
