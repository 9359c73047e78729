/** Generated claims and changes, each held against plain Cedar on concrete data. */

import { join } from "node:path";
import { groupBy } from "../model/collections";
import { checkOut, Product } from "../test/harness/product";
import { runCase } from "../test/harness/proof-cases";
import { runSystemCase, type SystemCase } from "../test/harness/system-cases";
import { amount, casesInProcesses } from "./cases";
import { type Row, scratch } from "./measure";

const CASES = 10_000;
/** The last release before values had identities. Its false verdicts show that the generator can find some. */
const WEAKER_RELEASE = "06b6a1e";

const isClaim = (verdict: string): boolean => ["proved", "same", "wider", "narrower"].includes(verdict);

/** `root` is the checkout to try, if it is not this one. */
export const systemCase = (seed: number, folder: string, root?: string): Promise<SystemCase> =>
  runSystemCase(seed, new Product(root), join(folder, "case"));
export const operatorCase = (seed: number): ReturnType<typeof runCase> => runCase(seed);

export async function run(): Promise<Row[]> {
  return [...(await systemRows()), ...(await operatorRows())];
}

async function systemRows(): Promise<Row[]> {
  const ours = await casesInProcesses<SystemCase>(__filename, "systemCase", CASES);
  const earlier = await casesInProcesses<SystemCase>(
    __filename,
    "systemCase",
    CASES / 10,
    checkOut(WEAKER_RELEASE, scratch()),
  );
  const untrue = (results: readonly SystemCase[]): SystemCase[] =>
    results.filter(({ falsehood }) => falsehood);
  for (const each of untrue(ours)) console.error(`Seed ${ours.indexOf(each)}: ${JSON.stringify(each)}`);
  const kinds = groupBy(untrue(earlier), ({ falsehood }) => falsehood);
  for (const [kind, { length }] of kinds) console.error(`  ${WEAKER_RELEASE}: ${length} for ${kind}`);
  return [
    {
      measure: `false verdicts in ${amount(ours.length)} apps, of which ${amount(ours.filter(({ verdict }) => isClaim(verdict)).length)} got a proof`,
      ours: String(untrue(ours).length),
      baseline: `${untrue(earlier).length} of ${kinds.size} kinds in ${amount(earlier.length)} apps, on ${WEAKER_RELEASE}`,
      target: "0",
      met: untrue(ours).length === 0 && kinds.size >= 3,
    },
    undecidedRow("apps", ours, 2),
  ];
}

async function operatorRows(): Promise<Row[]> {
  const results = await casesInProcesses<ReturnType<typeof runCase>>(__filename, "operatorCase", CASES);
  for (const [seed, { verdict, isFalse, texts, reason }] of results.entries())
    if (isFalse || reason)
      console.error(`Seed ${seed}: ${reason ?? `falsely ${verdict}`}\n${texts.join("\n")}`);
  const untrue = results.filter(({ isFalse }) => isFalse).length;
  return [
    {
      measure: `false proofs in ${amount(results.length)} policy sets, of which ${amount(results.filter(({ verdict }) => isClaim(verdict)).length)} got a proof`,
      ours: String(untrue),
      baseline: "",
      target: "0",
      met: untrue === 0,
    },
    undecidedRow("policy sets", results, 1),
  ];
}

function undecidedRow(what: string, results: readonly { verdict: string }[], mostPercent: number): Row {
  const undecided = results.filter(({ verdict }) => verdict === "undecided").length;
  const percent = (100 * undecided) / results.length;
  return {
    measure: `undecided ${what}`,
    ours: `${undecided} (${percent.toFixed(2)}%)`,
    baseline: "",
    target: `under ${mostPercent}%`,
    met: percent < mostPercent,
  };
}
