/** The authorizer that main.ts deploys. It needs Terraform. */
import { startSandbox } from "../sandbox";
import { deployDemo } from "./authorizer/demo";
import { soak } from "./authorizer/soak";
import { speed } from "./authorizer/speed";
import type { Row } from "./measure";

export async function run(): Promise<Row[]> {
  const sandbox = await startSandbox({ recordCalls: false });
  try {
    const demo = await deployDemo(sandbox);
    return [...speed(demo), ...(await soak(demo))];
  } finally {
    await sandbox.stop();
  }
}
