/** Terraform's cost at 1,000 policies, with our layout and with plain resources. */
import { startSandbox } from "../sandbox";
import { megabytes, type Row, seconds, times } from "./measure";
import { type Design, ours, plain } from "./rollouts/designs";
import { Trial } from "./rollouts/trial";
import type { Version } from "./rollouts/versions";

const VERSION: Version = Array.from({ length: 1000 }, (_, index) => ({
  name: `rule-${index}`,
  effect: index % 10 === 0 ? "forbid" : "permit",
  user: `u${index}`,
  document: `d${index % 100}`,
  isLinked: false,
  edition: 0,
}));

export async function run(): Promise<Row[]> {
  const [our, baseline] = [await measure(ours), await measure(plain)];
  const row = (name: string, key: keyof Cost, show: (value: number) => string, most: number): Row => ({
    measure: `${name}, 1,000 policies`,
    ours: `${show(our[key])} (${times(our[key] / baseline[key])})`,
    baseline: `${show(baseline[key])}, plain resources`,
    target: `at most ${most}×`,
    met: our[key] <= most * baseline[key],
  });
  return [
    row("First apply", "apply", seconds, 1.5),
    row("Plan", "plan", seconds, 1.5),
    row("State", "state", megabytes, 1),
  ];
}

interface Cost {
  readonly apply: number;
  readonly plan: number;
  readonly state: number;
}

async function measure(design: Design): Promise<Cost> {
  const sandbox = await startSandbox({ recordCalls: false });
  try {
    const trial = new Trial(sandbox, design);
    await trial.prepare(VERSION);
    const timed = async (...args: string[]): Promise<{ elapsed: number; stdout: string }> => {
      const start = performance.now();
      const { status, stdout, stderr } = await trial.terraform(args);
      if (status !== 0) throw new Error(`terraform ${args[0]} ended with ${status}\n${stderr}`);
      return { elapsed: (performance.now() - start) / 1000, stdout };
    };
    return {
      apply: (await timed("apply", "-auto-approve")).elapsed,
      plan: (await timed("plan", "-detailed-exitcode")).elapsed,
      state: Buffer.byteLength((await timed("state", "pull")).stdout) / 2 ** 20,
    };
  } finally {
    await sandbox.stop();
  }
}
