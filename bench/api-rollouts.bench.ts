/** Random changes to a protected API, some of which fail halfway, judged over HTTP after each write. */
import { type SandboxOptions, startSandbox } from "../sandbox";
import { installRealTools } from "../scripts/demo/real-tools";
import { type ApiOutcome, ApiTrial, overrideIn } from "../test/harness/api-trial";
import { type ApiVersion, FIRST_VERSION, RandomChanges } from "../test/harness/api-versions";
import type { Row } from "./measure";

const CHANGES = Number(process.env.BENCH_CASES ?? 200);

type Kind = "everyday" | "revert" | "risky" | "otherTokens";

interface Deploy extends Pick<ApiOutcome, "status" | "stop" | "opened"> {
  readonly kind: Kind;
  readonly followsFailure: boolean;
  readonly isPredicted: boolean;
  /** What the same deploy opened with the check overridden, if it was stopped. */
  readonly openedIfForced?: readonly string[];
}

export async function run(): Promise<Row[]> {
  const mixed = await deploys(CHANGES, ["everyday", "everyday", "everyday", "revert", "risky", "risky"], {});
  const realProvider = { pluginDir: installRealTools(), keepsRunning: true };
  const real = await deploys(CHANGES / 5, ["otherTokens", "otherTokens", "everyday", "risky"], {
    realProvider,
  });
  const all = [...mixed, ...real];
  const amount = (list: readonly Deploy[], test: (deploy: Deploy) => unknown): number =>
    list.filter(test).length;
  const openedRow = (list: readonly Deploy[], where: string): Row => ({
    measure: `deploys that opened access, of ${list.length} ${where}, of which ${amount(list, ({ status, stop }) => status !== 0 && !stop)} failed halfway`,
    ours: String(amount(list, ({ opened }) => opened.length)),
    baseline: `${amount(list, ({ opened, openedIfForced }) => (openedIfForced ?? opened).length)}, with the check overridden`,
    target: "0",
    met: list.every(({ opened }) => opened.length === 0),
  });
  const everyday = all.filter(({ kind, followsFailure }) => kind !== "risky" && !followsFailure);
  const [stopped, stoppedEveryday] = [all, everyday].map((list) => amount(list, ({ stop }) => stop)) as [
    number,
    number,
  ];
  return [
    openedRow(mixed, "on the embedded provider"),
    openedRow(real, "on the real provider"),
    {
      measure: `everyday changes and reverts that stopped, of ${everyday.length}`,
      ours: String(stoppedEveryday),
      baseline: "",
      target: "at most 1 in 10",
      met: stoppedEveryday * 10 <= everyday.length,
    },
    {
      measure: `stops that opened nothing when overridden, of ${stopped}`,
      ours: String(amount(all, ({ openedIfForced }) => openedIfForced?.length === 0)),
      baseline: "",
      target: "",
    },
    {
      measure: "deploys on which `avp diff` and the plan disagree",
      ours: String(amount(all, ({ isPredicted }) => !isPredicted)),
      baseline: "",
      target: "0",
      met: all.every(({ isPredicted }) => isPredicted),
    },
  ];
}

async function deploys(count: number, kinds: readonly Kind[], options: SandboxOptions): Promise<Deploy[]> {
  const sandbox = await startSandbox({ recordCalls: false, ...options });
  try {
    const [trial, random, done] = [new ApiTrial(sandbox), new RandomChanges(count), [] as Deploy[]];
    let last: ApiVersion = {
      ...FIRST_VERSION,
      rules: [{ effect: "permit" }, { effect: "forbid", test: "blocked" }],
    };
    let [earlier, followsFailure] = [FIRST_VERSION, false];
    await trial.apply(last);
    while (done.length < count) {
      const kind = random.pick(kinds);
      const next = kind === "revert" ? earlier : random[kind](last);
      const failure = random.pick(["write", "write", "step", ...Array<string>(9).fill("none")]);
      if (failure === "write") sandbox.service.failWrite(1 + random.below(3));
      const { status, stop, stderr, opened, predictedStops } = await trial.apply(next, {
        failsAfterReady: failure === "step",
      });
      sandbox.service.recover();
      if (status !== 0 && !stop && failure === "none") throw new Error(stderr);
      const predicted = await predictedStops();
      const isPredicted = stop
        ? predicted.slice(0, 1).some((reason) => stop.includes(reason))
        : predicted.length === 0;
      const forced = stop ? await trial.apply(next, { flags: overrideIn(stop) }) : undefined;
      if (forced?.status) throw new Error(forced.stderr);
      if (opened.length > 0 || !isPredicted)
        console.error(JSON.stringify({ last, next, opened, stop, predicted, followsFailure }));
      done.push({ kind, status, stop, opened, followsFailure, isPredicted, openedIfForced: forced?.opened });
      [earlier, last, followsFailure] = [last, next, status !== 0 && !stop];
    }
    return done;
  } finally {
    await sandbox.stop();
  }
}
