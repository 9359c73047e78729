/** Serves a sandbox that holds each folder's model. It runs in a process of its own, so that it is not timed. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Findings } from "../../model/findings";
import { loadModel, type Model } from "../../model/model";
import { startSandbox } from "../../sandbox";
import { seedStore } from "../../sandbox/service/seed-store";

async function main(): Promise<void> {
  const sandbox = await startSandbox({ recordCalls: false });
  for (const folder of process.argv.slice(2)) {
    const model = loadModel(
      { schema: join(folder, "schema.json"), policies: join(folder, "policies") },
      new Findings(),
    );
    writeFileSync(join(folder, "store"), (await seedStore(sandbox.service, model as Model)).policyStoreId);
  }
  sandbox.service.limitRates();
  console.log(JSON.stringify(sandbox.env));
  process.stdin.resume().on("end", () => sandbox.stop());
}

void main();
