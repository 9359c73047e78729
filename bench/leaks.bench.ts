/** Generated set-ups of the authorizer and the client, each held against Cedar with all the true data. */
import { join } from "node:path";
import { type CallerCase, runCallerCase } from "../test/harness/caller-cases";
import { amount, casesInProcesses } from "./cases";
import type { Row } from "./measure";

export const runCase = (seed: number, folder: string): Promise<CallerCase> =>
  runCallerCase(seed, join(folder, "case"));

export async function run(): Promise<Row[]> {
  const cases = await casesInProcesses<CallerCase>(__filename, "runCase", 10_000);
  const leaks = cases.flatMap((each) => each.leaks);
  for (const leak of leaks) console.error(JSON.stringify(leak));
  const sum = (key: "allowed" | "denied"): string =>
    amount(cases.reduce((total, each) => total + each[key], 0));
  return [
    {
      measure: `leaks in ${amount(cases.length)} set-ups, of which synth warned of ${amount(cases.filter(({ isWarnedOf }) => isWarnedOf).length)}`,
      ours: String(leaks.length),
      baseline: `${sum("denied")} requests that Cedar denies, and ${sum("allowed")} let in`,
      target: "0",
      met: leaks.length === 0,
    },
  ];
}
