/** 200 random changes, each applied by Terraform and the real provider, with our layout and with plain resources. */

import { startSandbox } from "../sandbox";
import { installRealTools } from "../scripts/demo/real-tools";
import { type Design, ours, plain } from "../test/harness/store-designs";
import { StoreTrial, shuffleWrites } from "../test/harness/store-trial";
import { randomVersions } from "../test/harness/store-versions";
import type { Row } from "./measure";

const CHANGES = 200;

export async function run(): Promise<Row[]> {
  const [our, baseline] = await Promise.all([countFaults(ours), countFaults(plain)]);
  return (["opened", "cut"] as const).map((fault) => ({
    measure: `applies that ${fault} access, of ${CHANGES}`,
    ours: String(our[fault]),
    baseline: `${baseline[fault]}, plain resources`,
    target: "0",
    met: our[fault] === 0,
  }));
}

async function countFaults(design: Design): Promise<{ opened: number; cut: number }> {
  const realProvider = { pluginDir: installRealTools(), keepsRunning: true };
  const sandbox = await startSandbox({ recordCalls: false, realProvider });
  try {
    shuffleWrites(sandbox);
    const [trial, versions, faults] = [
      new StoreTrial(sandbox, design),
      randomVersions(1),
      { opened: 0, cut: 0 },
    ];
    await trial.apply(versions.next().value);
    for (let done = 0; done < CHANGES; ) {
      const { status, stderr, hasConverged, opened, cut, writes } = await trial.apply(versions.next().value);
      if (status !== 0 || !hasConverged) throw new Error(`Change ${done} did not apply\n${stderr}`);
      faults.opened += Number(opened.length > 0);
      faults.cut += Number(cut.length > 0);
      if (writes > 0) done++;
    }
    return faults;
  } finally {
    await sandbox.stop();
  }
}
