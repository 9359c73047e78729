/** Times `npm run demo` from start to end, beside the synth that is its first step. */
import { join } from "node:path";
import { inTurns, type Row, scratch, seconds, timeNode } from "./measure";

const ROOT = join(__dirname, "..");

export async function run(): Promise<Row[]> {
  const { demo, synth } = inTurns(3, {
    demo: () => timeNode(["--import", "tsx", "scripts/demo/main.ts"], ROOT),
    synth: () => timeNode(["--import", "tsx", "main.ts"], ROOT, 0, { CDKTF_OUTDIR: scratch() }),
  });
  return [
    {
      measure: "the whole demo",
      ours: seconds(demo.seconds),
      baseline: `${seconds(synth.seconds)} for its synth alone`,
      target: "under 20 s",
      met: demo.seconds < 20,
    },
  ];
}
