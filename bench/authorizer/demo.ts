import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import type { Table } from "../../analysis/tables/table";
import type { Sandbox } from "../../sandbox";
import { readModelAndTables } from "../../scripts/cli/inputs";
import { deploy } from "../../scripts/demo/cdktf";
import { signInAll } from "../../scripts/demo/sign-in";
import { findRoutes } from "../../scripts/smoke/find-routes";
import { scratch } from "../measure";

interface DeployedFunction {
  readonly arn: string;
  readonly filename: string;
  readonly timeout: number;
  readonly environment: readonly { readonly variables: Record<string, string> }[];
}

export type Demo = Awaited<ReturnType<typeof deployDemo>>;

/** Deploys main.ts, and unpacks the authorizer's zip into `code`. */
export async function deployDemo(sandbox: Sandbox) {
  const flags = { schema: "schema", policies: "policies", validation: "STRICT" } as const;
  const { model, tables } = readModelAndTables(["test/decisions/financial-app.csv"], flags);
  const { api_url: url = "", user_pool_client_id: client = "" } = await deploy(sandbox, false);
  const functions = sandbox.applied("aws_lambda_function") as unknown as DeployedFunction[];
  const { arn, filename, timeout, environment } = functions.find(
    (each) => each.environment[0],
  ) as DeployedFunction;
  const code = scratch();
  const zip = readFileSync(join(sandbox.directory, "cdktf.out/stacks/financial-app-dev", filename));
  for (const [name, content] of Object.entries(unzipSync(zip))) writeFileSync(join(code, name), content);
  return {
    sandbox,
    url,
    arn,
    timeout,
    code,
    variables: environment[0]?.variables,
    cases: (tables[0] as Table).cases,
    entities: (tables[0] as Table).entities,
    routes: findRoutes(model.schema, {}),
    tokens: signInAll(sandbox, client, tables),
  };
}
