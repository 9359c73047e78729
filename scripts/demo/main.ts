/** `npm run demo`: deploys FinancialApp into the sandbox, and proves it with the decision tables. */

import { parseArgs } from "node:util";
import { type CaseResult, runEmbedded, tally } from "../../analysis/tables/run-tables";
import type { Table } from "../../analysis/tables/table";
import type { Model } from "../../model/model";
import { hasTerraform, startSandbox } from "../../sandbox";
import { storeApi } from "../aws/aws-calls";
import { CouldNotRun, reportFailure, STATUS } from "../cli/failure";
import { readModelAndTables } from "../cli/inputs";
import { muteSdkNotice, note, print } from "../output/terminal";
import { findRoutes } from "../smoke/find-routes";
import { smokeApi } from "../smoke/smoke-api";
import { smokeStore } from "../smoke/smoke-store";
import { tokensFrom } from "../smoke/tokens-file";
import { describeResults, describeTally } from "../test/results-text";
import { deploy, planAndDestroy, synthesize } from "./cdktf";
import { installRealTools } from "./real-tools";
import { serve } from "./serve";
import { signInAll } from "./sign-in";
import { smokeList } from "./smoke-list";

const TERRAFORM_PAGE = "https://developer.hashicorp.com/terraform/install";
/** Both tables are run on the store, and the first is also run on the API. */
const TABLES = ["test/decisions/financial-app.csv", "test/decisions/edge-cases.yaml"];

interface Flags {
  readonly verbose: boolean;
  readonly serve: boolean;
  readonly "real-provider": boolean;
  readonly "plugin-dir"?: string;
}

async function main(): Promise<void> {
  const flag = { type: "boolean", default: false } as const;
  const { values: flags } = parseArgs({
    options: { verbose: flag, serve: flag, "real-provider": flag, "plugin-dir": { type: "string" } },
  });
  const { model, tables } = readModelAndTables(TABLES, {
    schema: "schema",
    policies: "policies",
    validation: "STRICT",
  });
  if (hasTerraform()) return inSandbox(model, tables, flags);
  const needsTerraform = (["serve", "real-provider"] as const).find((name) => flags[name]);
  if (needsTerraform)
    throw new CouldNotRun(`--${needsTerraform} needs Terraform on PATH`, `get it from ${TERRAFORM_PAGE}`);
  conclude(await embedded(model, tables));
}

function conclude(results: readonly CaseResult[]): void {
  print(describeTally(results));
  if (tally(results).failed > 0) process.exitCode = STATUS.findings;
}

async function inSandbox(model: Model, tables: readonly Table[], flags: Flags): Promise<void> {
  const realProvider = flags["real-provider"]
    ? { pluginDir: flags["plugin-dir"] ?? installRealTools() }
    : undefined;
  const sandbox = await startSandbox({ recordCalls: false, realProvider });
  try {
    const program = realProvider ? "Terraform and HashiCorp's provider" : "Terraform";
    note(`Running cdktf deploy with ${program}, into local stand-ins for AWS (--verbose shows it)`);
    const outputs = await deploy(sandbox, flags.verbose);
    const {
      policy_store_id: policyStoreId = "",
      api_url: apiUrl = "",
      user_pool_client_id: client = "",
    } = outputs;
    if (flags.verbose && !flags.serve) sandbox.functions.onLog((line) => note(line));

    const api = storeApi(sandbox.client({ maxAttempts: 1 }), policyStoreId);
    const asked = await smokeStore(api, tables, model.links, 0);
    print(`\nThe deployed store, asked through the AWS SDK\n\n${describeResults(asked)}\n`);

    const tokens = signInAll(sandbox, client, tables);
    const listed = await smokeList(`${apiUrl}/documents`, tokens, tables[0] as Table);
    const sent = await smokeApi(tables.slice(0, 1), {
      url: apiUrl,
      routes: findRoutes(model.schema, {}),
      tokenOf: tokensFrom(tokens, "the demo"),
      allowsWrites: true,
      rate: Number.POSITIVE_INFINITY,
    });
    print(
      `\nThe API, over HTTP with signed tokens, through the deployed authorizer\n\n${describeResults(sent)}\n`,
    );

    print(
      `\nEach user's list from GET /documents, held against the table's Read cases\n\n${describeResults(listed)}\n`,
    );

    if (realProvider && !flags.serve) await planAndDestroy(sandbox, flags.verbose);
    conclude([...asked, ...sent, ...listed]);
    if (flags.serve) await serve(sandbox, { endpoint: sandbox.endpoint, policyStoreId, apiUrl, tokens });
  } finally {
    await sandbox.stop();
  }
}

async function embedded(model: Model, tables: readonly Table[]): Promise<CaseResult[]> {
  print(`Terraform is not on PATH. Get it from ${TERRAFORM_PAGE} to see the deploy.`);
  note("Synthesizing main.ts");
  synthesize();
  const results = await runEmbedded(tables, model);
  print(`\nEmbedded Cedar only: nothing was deployed\n\n${describeResults(results)}\n`);
  return results;
}

muteSdkNotice();
main().catch(reportFailure);
