/** Generated claims and changes, each held against plain Cedar on concrete data. */
import type { Row } from "./measure";
import { runCase } from "./proofs/cases";

const CASES = 10_000;

export async function run(): Promise<Row[]> {
  const totals = { claims: 0, untrue: 0, undecided: 0 };
  for (let seed = 0; seed < CASES; seed++) {
    const { verdict, isFalse, texts, reason } = runCase(seed);
    if (isFalse || reason)
      console.error(`Seed ${seed}: ${reason ?? `falsely ${verdict}`}\n${texts.join("\n")}`);
    totals.claims += Number(["proved", "same", "wider", "narrower"].includes(verdict));
    totals.untrue += Number(isFalse);
    totals.undecided += Number(verdict === "undecided");
  }
  const { claims, untrue, undecided } = totals;
  return [
    {
      measure: "false proofs in 10,000 cases",
      ours: String(untrue),
      baseline: `${claims.toLocaleString("en-US")} cases with a proof, tried on Cedar`,
      target: "0",
      met: untrue === 0,
    },
    {
      measure: "undecided",
      ours: `${undecided} (${((100 * undecided) / CASES).toFixed(2)}%)`,
      baseline: "",
      target: "under 1%",
      met: undecided < CASES / 100,
    },
  ];
}
