/** Generated claims and changes, each held against plain Cedar on concrete data. */
import { join } from "node:path";
import { groupBy } from "../model/collections";
import { checkOut, Product } from "../test/harness/product";
import { runCase } from "../test/harness/proof-cases";
import { runSystemCase, type SystemCase } from "../test/harness/system-cases";
import { type Row, scratch } from "./measure";

const CASES = Number(process.env.BENCH_CASES ?? 10_000);
/** The last release before values had identities. Its false verdicts show that the generator can find some. */
const WEAKER_RELEASE = "06b6a1e";

const isClaim = (verdict: string): boolean => ["proved", "same", "wider", "narrower"].includes(verdict);
const amount = (value: number): string => value.toLocaleString("en-US");

export async function run(): Promise<Row[]> {
  return [...(await systemRows()), ...operatorRows()];
}

async function systemRows(): Promise<Row[]> {
  const folder = scratch();
  const runAll = async (product: Product, count: number): Promise<SystemCase[]> => {
    const results: SystemCase[] = [];
    for (let seed = 0; seed < count; seed++)
      results.push(await runSystemCase(seed, product, join(folder, "case")));
    return results;
  };
  const ours = await runAll(new Product(), CASES);
  const earlier = await runAll(new Product(checkOut(WEAKER_RELEASE, join(folder, "release"))), CASES / 10);
  const untrue = (results: readonly SystemCase[]): SystemCase[] =>
    results.filter(({ falsehood }) => falsehood);
  for (const each of untrue(ours)) console.error(`Seed ${ours.indexOf(each)}: ${JSON.stringify(each)}`);
  const kinds = groupBy(untrue(earlier), ({ falsehood }) => falsehood);
  for (const [kind, { length }] of kinds) console.error(`  ${WEAKER_RELEASE}: ${length} for ${kind}`);
  return [
    {
      measure: `false verdicts in ${amount(CASES)} apps, of which ${amount(ours.filter(({ verdict }) => isClaim(verdict)).length)} got a proof`,
      ours: String(untrue(ours).length),
      baseline: `${untrue(earlier).length} of ${kinds.size} kinds in ${amount(earlier.length)} apps, on ${WEAKER_RELEASE}`,
      target: "0",
      met: untrue(ours).length === 0 && kinds.size >= 3,
    },
    undecidedRow("apps", ours, 2),
  ];
}

function operatorRows(): Row[] {
  const results = Array.from({ length: CASES }, (_, seed) => runCase(seed));
  for (const [seed, { verdict, isFalse, texts, reason }] of results.entries())
    if (isFalse || reason)
      console.error(`Seed ${seed}: ${reason ?? `falsely ${verdict}`}\n${texts.join("\n")}`);
  const untrue = results.filter(({ isFalse }) => isFalse).length;
  return [
    {
      measure: `false proofs in ${amount(CASES)} policy sets, of which ${amount(results.filter(({ verdict }) => isClaim(verdict)).length)} got a proof`,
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
