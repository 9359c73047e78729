import { join } from "node:path";
import { App } from "cdktf";
import { StageStack } from "../../app/stage-stack";
import { readStage } from "../../app/stages";
import type { RunResult } from "../../sandbox";
import { project, ROOT } from "../support/files";
import { useSandbox } from "../support/live";
import { PLUGIN_DIR } from "../support/provider";
import { storeIn, synth } from "../support/stack";
import { Terraform } from "../support/terraform";

describe("on the real provider alone", () => {
  const sandbox = useSandbox();
  const terraformOn = (configuration) =>
    new Terraform(sandbox(), project()).write({ provider: { aws: [{}] }, ...configuration });

  test("the prod stage deploys through its role, and its state is in S3, locked while it does", async () => {
    const app = new App({ outdir: project() });
    const stage = readStage("prod", join(ROOT, "stages.example.yaml"));
    storeIn(new StageStack(app, "app", stage), ROOT, { deletionProtection: stage.isProtected });
    app.synth();
    const terraform = new Terraform(sandbox(), join(app.outdir, "stacks/app-prod"));
    let rival: RunResult | undefined;
    const stop = sandbox().afterEachWrite(async () => {
      rival ??= await terraform.run(["force-unlock", "-force", "no-such-lock"]);
    });
    await terraform.apply();
    stop();
    expect(rival.stdout + rival.stderr).toMatch(/does not match the existing lock/);
    expect(sandbox().service.stores).toMatchObject([
      { owner: { account: "111122223333", region: "eu-west-1" } },
    ]);

    const reader = terraformOn({
      data: { aws_s3_objects: { all: { bucket: "example-terraform-state" } } },
      output: { keys: { value: "${data.aws_s3_objects.all.keys}" } },
    });
    await reader.apply();
    expect(await reader.outputs()).toEqual({ keys: ["app/prod.tfstate"] });
    await expect(terraform.destroy()).rejects.toThrow(/prevent_destroy/);
  });

  test("a store's neighbours and data sources deploy, plan nothing more, and go", async () => {
    const terraform = terraformOn({
      data: {
        aws_caller_identity: { me: {} },
        aws_iam_policy: { basic: { name: "AWSLambdaBasicExecutionRole" } },
      },
      resource: {
        aws_sns_topic: { events: { name: "events-${data.aws_caller_identity.me.account_id}" } },
        aws_s3_bucket: { files: { bucket: "files" } },
        aws_secretsmanager_secret: { key: { name: "key" } },
        aws_kms_key: { key: {} },
      },
      output: { topic: { value: "${aws_sns_topic.events.name}" } },
    });
    await terraform.apply();
    expect([await terraform.outputs(), await terraform.plan()]).toEqual([
      { topic: "events-123456789012" },
      [],
    ]);
  });

  test("an operation that moto lacks fails by name, and is not tried again", async () => {
    const terraform = terraformOn({
      resource: {
        aws_iam_security_token_service_preferences: { it: { global_endpoint_token_version: "v2Token" } },
      },
    });
    const said = await terraform.apply().catch(({ message }) => message.replace(/\s+/g, " "));
    expect(said).toContain("moto cannot serve iam SetSecurityTokenServicePreferences");
    expect(said).not.toContain("attempts");
  });
});

describe.each([
  ["stand-in", {}],
  ["real", { realProvider: { pluginDir: PLUGIN_DIR } }],
])("OpenTofu with the %s provider", (_, options) => {
  const sandbox = useSandbox({ ...options, terraform: "tofu" });

  test("deploys a store", async () => {
    const terraform = new Terraform(sandbox(), synth((stack) => storeIn(stack, ROOT)).folder);
    expect(await terraform.apply()).toContain("OpenTofu");
    expect(sandbox().service.stores[0].policies.size).toBe(7);
  });
});
