/** Terraform's cost at 1,000 policies on the real provider, with our layout and with plain resources. */

import { startSandbox } from "../sandbox";
import { installRealTools } from "../scripts/demo/real-tools";
import { type Design, ours, plain, withAuthorizer } from "../test/harness/store-designs";
import { StoreTrial } from "../test/harness/store-trial";
import type { Version } from "../test/harness/store-versions";
import { median, megabytes, type Row, seconds, times } from "./measure";

const PLANS = 5;
const VERSION: Version = Array.from({ length: 1000 }, (_, index) => ({
  name: `rule-${index}`,
  effect: index % 10 === 0 ? "forbid" : "permit",
  user: `u${index}`,
  document: `d${index % 100}`,
  isLinked: false,
  edition: 0,
}));

/** Our figure, and then the baseline's. */
type Pair = readonly [number, number];

export async function run(): Promise<Row[]> {
  return [
    ...(await compare(ours, plain, "")),
    ...(await compare(withAuthorizer(ours), withAuthorizer(plain), " and an authorizer")),
  ];
}

async function compare(ours: Design, plain: Design, extra: string): Promise<Row[]> {
  const options = { recordCalls: false, realProvider: { pluginDir: installRealTools() } };
  const sandboxes = [await startSandbox(options), await startSandbox(options)] as const;
  try {
    const trials = [new StoreTrial(sandboxes[0], ours), new StoreTrial(sandboxes[1], plain)] as const;
    const inTurn = async (measure: (trial: StoreTrial) => Promise<number>): Promise<Pair> => [
      await measure(trials[0]),
      await measure(trials[1]),
    ];
    for (const trial of trials) await trial.prepare(VERSION);
    const apply = await inTurn((trial) => timed(trial, "apply", "-auto-approve"));
    const plans: Pair[] = [];
    while (plans.length < PLANS)
      plans.push(await inTurn((trial) => timed(trial, "plan", "-detailed-exitcode")));
    const state = await inTurn(
      async (trial) => Buffer.byteLength(await succeed(trial, "state", "pull")) / 2 ** 20,
    );
    const plan: Pair = [median(plans.map(([our]) => our)), median(plans.map(([, their]) => their))];
    const what = `1,000 policies${extra}`;
    return [
      row(`first apply, ${what}`, apply, seconds, 1.1),
      row(`plan, ${what}`, plan, seconds, 1.1),
      row(`state, ${what}`, state, megabytes),
    ];
  } finally {
    for (const sandbox of sandboxes) await sandbox.stop();
  }
}

function row(name: string, [our, baseline]: Pair, show: (value: number) => string, most?: number): Row {
  return {
    measure: name,
    ours: `${show(our)} (${times(our / baseline)})`,
    baseline: `${show(baseline)}, plain resources`,
    target: most ? `at most ${most}×` : "",
    met: most ? our <= most * baseline : undefined,
  };
}

async function succeed(trial: StoreTrial, ...args: string[]): Promise<string> {
  const { status, stdout, stderr } = await trial.terraform(args);
  if (status !== 0) throw new Error(`terraform ${args[0]} ended with ${status}\n${stderr}`);
  return stdout;
}

async function timed(trial: StoreTrial, ...args: string[]): Promise<number> {
  const start = performance.now();
  await succeed(trial, ...args);
  return (performance.now() - start) / 1000;
}
