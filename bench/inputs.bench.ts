/** How `avp check` grows with its input, and how soon what is past a limit is refused. */
import { cpSync } from "node:fs";
import { join } from "node:path";
import { PAST_LIMITS } from "./inputs/past-limits";
import { modelFiles } from "./large-model";
import { growthRow, inTurns, megabytes, type Row, scratch, seconds, timeNode, type Usage } from "./measure";

const ROOT = join(__dirname, "..");
const AVP = join(ROOT, "dist/scripts/avp.js");
const TEST = [AVP, "test", "test/decisions/financial-app.csv"];

export async function run(): Promise<Row[]> {
  const check = (size: number): (() => Usage) => {
    const folder = scratch(modelFiles(size));
    return () => timeNode([AVP, "check", "--schema", "schema.json"], folder);
  };
  const { small, large } = inTurns(3, { small: check(1000), large: check(10_000) });
  const demo = inTurns(5, {
    bare: () => timeNode(["-e", ""], ROOT),
    check: () => timeNode([AVP, "check"], ROOT),
    test: () => timeNode(TEST, ROOT),
  });
  const onDemo = (["check", "test"] as const).map((name) => ({
    measure: `\`avp ${name}\` on the demo`,
    ours: seconds(demo[name].seconds),
    baseline: `${seconds(demo.bare.seconds)} for Node alone`,
    target: "under 1 s",
    met: demo[name].seconds < 1,
  }));
  return [...onDemo, growthRow("`avp check`, 10,000 policies", large, small), refusals(demo.test)];
}

function refusals(ordinary: Usage): Row {
  const usages = Object.values(PAST_LIMITS).map((files) => {
    const folder = scratch(files());
    for (const name of ["schema", "policies", "test/decisions"]) {
      cpSync(join(ROOT, name), join(folder, name), { recursive: true, force: false });
    }
    return timeNode(TEST, folder, 2);
  });
  const most = (key: keyof Usage): number => Math.max(...usages.map((usage) => usage[key]));
  return {
    measure: `the worst refusal of ${usages.length} inputs past a limit`,
    ours: `${seconds(most("seconds"))}; ${megabytes(most("megabytes"))}`,
    baseline: `${seconds(ordinary.seconds)}; ${megabytes(ordinary.megabytes)} to pass the demo`,
    target: "2 s and 500 MB",
    met: most("seconds") <= 2 && most("megabytes") <= 500,
  };
}
