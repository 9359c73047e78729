/** Follows docs/plain-terraform.md on the real provider. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { SANDBOX_ACCOUNT, SANDBOX_REGION } from "../../sandbox";
import { avp, run } from "../support/avp";
import { DEMO_TABLE, demoFiles, project, ROOT, writeFiles } from "../support/files";
import { useSandbox } from "../support/live";
import { PLUGIN_DIR } from "../support/provider";
import { Terraform } from "../support/terraform";

const [APP, CALLER] = ["module.app.ts", "module-caller.tf"].map((name) =>
  readFileSync(join(ROOT, "examples", name), "utf8"),
);
const AUDITORS = "policies/auditor-read-all.cedar";

// A provider that keeps running does not serve modules.
const sandbox = useSandbox({ realProvider: { pluginDir: PLUGIN_DIR } });
const root = project({ "infra/main.tf": CALLER });
const folder = join(root, "authz");
let terraform: Terraform;
let outputs: Record<string, string>;

async function synthesize(files) {
  writeFiles(folder, files);
  const source = APP.replace('"cdktf-verified-permissions"', JSON.stringify(ROOT));
  const { code } = transformSync(source, { loader: "ts", format: "cjs" });
  const result = await run(process.execPath, ["-e", code], folder, { NODE_PATH: join(ROOT, "node_modules") });
  expect(result).toMatchObject({ status: 0, stderr: "" });
}

/** The route has no backend, so the audit log tells what the authorizer answered. */
async function decisionFor(role) {
  const lines = [];
  const stop = sandbox().functions.onLog((line) => lines.push(line));
  const claims = { sub: "carol", department: "Audit", clearance: 1, roles: [role] };
  const authorization = sandbox().issuer.token({
    iss: "https://login.example.com",
    aud: "documents",
    ...claims,
  });
  await (await fetch(`${outputs.url}/documents/memo`, { headers: { authorization } })).text();
  stop();
  return JSON.parse(lines[0]).reason;
}

test("a module that HCL calls from another folder deploys with no warning, and its authorizer decides", async () => {
  await synthesize(demoFiles());
  writeFiles(root, {
    "infra/url.tf": 'output "url" { value = aws_apigatewayv2_api.documents.api_endpoint }',
  });
  terraform = new Terraform(sandbox(), join(root, "infra"));
  expect(await terraform.apply()).not.toContain("Warning");
  outputs = await terraform.outputs();
  await sandbox().dynamodb.call({ account: SANDBOX_ACCOUNT, region: SANDBOX_REGION }, "PutItem", {
    TableName: "entities",
    Item: {
      uid: { S: 'FinancialApp::Document::"memo"' },
      attrs: { M: { department: { S: "HR" }, classification: { S: "internal" } } },
    },
  });
  expect([await decisionFor("Auditor"), await decisionFor("Reviewer")]).toEqual(["allowed", "denied"]);
});

test("smoke and drift reach the module's store by its id", async () => {
  for (const args of [
    ["smoke", DEMO_TABLE],
    ["drift", "--stack", "authz"],
  ])
    expect(await avp([...args, "--store", outputs.policy_store_id], folder, sandbox().env)).toMatchObject({
      status: 0,
    });
});

test("an edited policy goes live with the next apply", async () => {
  await synthesize({ [AUDITORS]: demoFiles()[AUDITORS].replace('"Auditor"', '"Reviewer"') });
  await terraform.apply("-refresh=false");
  expect([await decisionFor("Auditor"), await decisionFor("Reviewer")]).toEqual(["denied", "allowed"]);
});
