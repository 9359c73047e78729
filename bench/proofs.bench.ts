/** Whole processes, beside `avp check` on the same files. */
import { resolve } from "node:path";
import { inTurns, type Row, ratioRow, scratch, timeNode, type Usage } from "./measure";
import { largeModel } from "./proofs/large-policies";

const ROOT = resolve(__dirname, "..");
const avp =
  (folder: string, status: number, ...args: string[]): (() => Usage) =>
  () =>
    timeNode([`${ROOT}/dist/scripts/avp.js`, ...args], folder, status);

export async function run(): Promise<Row[]> {
  const demo = inTurns(7, { check: avp(ROOT, 0, "check"), prove: avp(ROOT, 0, "prove") });
  const files = largeModel(1000);
  const base = scratch(files);
  const head = scratch({
    ...files,
    "policies/p1.cedar":
      files["policies/p1.cedar"]?.replace("when {", "when { principal.level < 99 &&") ?? "",
  });
  const large = inTurns(3, {
    check: avp(base, 0, "check"),
    invariant: avp(base, 0, "prove", "--invariants-only"),
    diff: avp(head, 1, "diff", "--base", base),
    idle: avp(base, 0, "prove"),
  });
  return [
    row("`avp prove` on the demo", demo.prove, demo.check, 3),
    row("an invariant, 1,000 policies", large.invariant, large.check, 4),
    row("`avp diff` of one edit, 1,000 policies", large.diff, large.check, 4),
    row("the invariant and the search for idle policies, 1,000 policies", large.idle, large.check, 20),
  ];
}

const row = (measure: string, ours: Usage, check: Usage, most: number): Row =>
  ratioRow(measure, ours, check, "`avp check`", most);
