/** 100 random changes to a protected API's schema, routes and policies, judged over HTTP after each write. */
import { startSandbox } from "../sandbox";
import type { Row } from "./measure";
import { ApiTrial } from "./rollouts/api-trial";
import { FIRST_VERSION, randomChanges, viewOf } from "./rollouts/api-versions";

const CHANGES = 100;

export async function run(): Promise<Row[]> {
  const [ours, baseline] = await Promise.all([count(false), count(true)]);
  const row = (measure: string, key: keyof typeof ours, hasTarget: boolean): Row => ({
    measure,
    ours: String(ours[key]),
    baseline: `${baseline[key]}, with no plan stopped`,
    target: hasTarget ? "0" : "",
    met: hasTarget ? ours[key] === 0 : undefined,
  });
  return [
    row(`deploys that opened access, of ${CHANGES}`, "opened", true),
    row(
      `deploys stopped at the plan, of the ${ours.ofView} that change the handler's view`,
      "stopped",
      false,
    ),
    row(
      `deploys stopped at the plan, of the ${CHANGES - ours.ofView} that leave it as it is`,
      "stoppedInVain",
      true,
    ),
  ];
}

async function count(
  isUnguarded: boolean,
): Promise<Record<"opened" | "ofView" | "stopped" | "stoppedInVain", number>> {
  const sandbox = await startSandbox({ recordCalls: false });
  try {
    const [trial, change] = [new ApiTrial(sandbox), randomChanges(1)];
    const counts = { opened: 0, ofView: 0, stopped: 0, stoppedInVain: 0 };
    let live = FIRST_VERSION;
    await trial.apply(live);
    for (let done = 0; done < CHANGES; done++) {
      const next = change(live);
      const changesView = viewOf(next) !== viewOf(live);
      const { status, stderr, writes, opened } = await trial.apply(next, { isUnguarded });
      if (status !== 0 && (writes > 0 || !stderr.includes("precondition"))) throw new Error(stderr);
      counts.opened += Number(opened.length > 0);
      counts.ofView += Number(changesView);
      counts[changesView ? "stopped" : "stoppedInVain"] += Number(status !== 0);
      // Forced through unjudged, so that both sides meet the same changes.
      if (status !== 0) await trial.apply(next, { isUnguarded: true });
      live = next;
    }
    return counts;
  } finally {
    await sandbox.stop();
  }
}
