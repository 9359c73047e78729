/** Random changes applied by Terraform, while policy copies are read a few calls at a time between its writes. */
import { setImmediate as flush } from "node:timers/promises";
import { StoreApi } from "../../client/calls/store-api";
import type { Sdk } from "../../client/decide/answer";
import { LocalDecisions } from "../../client/decide/local-decisions";
import { PolicyCopy } from "../../client/policy-copy";
import { resolveSchema } from "../../model/schema/resolve-schema";
import { startSandbox } from "../../sandbox";
import type { Service } from "../../sandbox/service/service";
import { sdkOver } from "../../test/harness/memory-store";
import { Random } from "../../test/harness/random";
import { ours } from "../../test/harness/store-designs";
import { StoreTrial } from "../../test/harness/store-trial";
import { allows, QUESTIONS, randomVersions, type Version } from "../../test/harness/store-versions";
import { amount } from "../cases";
import type { Row } from "../measure";

const ROLLOUTS = Number(process.env.BENCH_CASES ?? 100);
const READERS = 8;
/** Small pages make a listing span several writes. */
const PAGE_SIZE = 2;
const FOREVER_MS = 3_600_000;
const SCHEMA = resolveSchema(require("../../test/harness/store-schema.json"));

/** A process that refreshes its copy again and again, but makes a call only when it is let. */
class SlowReader {
  readonly local: LocalDecisions;
  private readonly copy: PolicyCopy;
  private readonly waiting: (() => void)[] = [];

  constructor(service: Service) {
    const sdk = sdkOver(service);
    const send = async (command: { input: { maxResults?: number } }): Promise<unknown> => {
      await new Promise<void>((resolve) => this.waiting.push(resolve));
      if (command.input.maxResults) command.input.maxResults = PAGE_SIZE;
      return sdk.send(command);
    };
    const pacing = { timeoutMs: FOREVER_MS, perSecond: () => Number.POSITIVE_INFINITY };
    this.copy = new PolicyCopy(
      new StoreApi({ send } as Sdk, service.stores[0]?.id ?? "", pacing),
      FOREVER_MS,
    );
    this.local = new LocalDecisions(this.copy, SCHEMA);
  }

  async makeCalls(count: number): Promise<void> {
    for (let made = 0; made < count; made++, await flush()) {
      this.copy.refresh().catch(() => {});
      this.waiting.shift()?.();
    }
  }

  /** Ends the read that is under way, so that it leaves no timer behind. */
  async finish(): Promise<void> {
    for (await flush(); this.waiting.length > 0; await flush()) this.waiting.shift()?.();
  }
}

export async function rolloutsRow(): Promise<Row> {
  const sandbox = await startSandbox({ recordCalls: false });
  const [{ service }, random, versions] = [sandbox, new Random(1), randomVersions(2)];
  const trial = new StoreTrial(sandbox, ours);
  let [opened, answers, readers, pair] = [0, 0, [] as SlowReader[], [versions.next().value] as Version[]];
  const judge = ({ local }: SlowReader): void => {
    for (const question of QUESTIONS) {
      const answer = local.decide(question, []);
      answers += Number(answer !== undefined);
      opened += Number(answer?.allowed === true && !pair.some((version) => allows(version, question)));
    }
  };
  service.inject(async (_, { writes }) => {
    for (const reader of writes ? readers : [])
      await reader.makeCalls(random.below(12)).then(() => judge(reader));
  });
  try {
    await trial.apply(pair[0]);
    for (let done = 0; done < ROLLOUTS; ) {
      pair = [pair.at(-1) as Version, versions.next().value];
      readers = Array.from({ length: READERS }, () => new SlowReader(service));
      const { status, stderr, writes } = await trial.apply(pair[1]);
      if (status !== 0) throw new Error(`Change ${done} did not apply\n${stderr}`);
      for (const reader of readers) {
        await reader.finish();
        judge(reader);
        // A decision may start another refresh.
        await reader.finish();
      }
      if (writes > 0) done++;
    }
  } finally {
    await sandbox.stop();
  }
  return {
    measure: `requests that a copy allowed and both versions deny, over ${ROLLOUTS} rollouts`,
    ours: String(opened),
    baseline: `${amount(answers)} answers came from copies that were read during a rollout`,
    target: "0",
    met: opened === 0,
  };
}
