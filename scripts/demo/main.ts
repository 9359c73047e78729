/** `npm run demo`: deploys FinancialApp into the sandbox, and proves it with the decision tables. */
import { parseArgs } from "node:util";
import { EmbeddedDecider } from "../../model/decide/embedded";
import type { Model } from "../../model/model";
import { type Result, runTables } from "../../model/tables/run";
import type { Table } from "../../model/tables/table";
import { hasTerraform, startSandbox } from "../../sandbox";
import { reportFailure, STATUS } from "../cli/failure";
import { readModelAndTables } from "../cli/inputs";
import { note, print } from "../cli/output";
import { muteSdkNotice } from "../live/sdk-notice";
import { smokeStore } from "../live/smoke";
import { StoreApi } from "../live/store-api";
import { tally } from "../results/tally";
import { describeResults, describeTally } from "../results/text";
import { deploy, synthesize } from "./cdktf";

const TABLES = ["test/decisions/financial-app.csv", "test/decisions/edge-cases.yaml"];

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { verbose: { type: "boolean", default: false } } });
  const { model, tables } = readModelAndTables(TABLES, {
    schema: "schema",
    policies: "policies",
    validation: "STRICT",
  });
  const results = hasTerraform()
    ? await inSandbox(model, tables, values.verbose)
    : await embedded(model, tables);
  print(describeTally(results));
  if (tally(results).failed > 0) process.exitCode = STATUS.findings;
}

async function inSandbox(model: Model, tables: readonly Table[], isVerbose: boolean): Promise<Result[]> {
  const sandbox = await startSandbox({ recordCalls: false });
  try {
    note("Running cdktf deploy with Terraform, into local stand-ins for AWS (--verbose shows it)");
    const { policy_store_id: storeId = "" } = await deploy(sandbox, isVerbose);
    const results = await smokeStore(
      new StoreApi(sandbox.client({ maxAttempts: 1 }), storeId),
      tables,
      model.links,
      0,
    );
    print(`\nThe deployed store, asked through the AWS SDK\n\n${describeResults(results)}\n`);
    return results;
  } finally {
    await sandbox.stop();
  }
}

async function embedded(model: Model, tables: readonly Table[]): Promise<Result[]> {
  print(
    "Terraform is not on PATH. Get it from https://developer.hashicorp.com/terraform/install to see the deploy.",
  );
  note("Synthesizing main.ts");
  synthesize();
  const results = await runTables(tables, new EmbeddedDecider(model));
  print(`\nEmbedded Cedar only: nothing was deployed\n\n${describeResults(results)}\n`);
  return results;
}

muteSdkNotice();
main().catch(reportFailure);
