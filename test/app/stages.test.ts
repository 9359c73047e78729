import { readFileSync } from "node:fs";
import { join } from "node:path";
import { App } from "cdktf";
import { StageStack } from "../../app/stage-stack";
import { readStage } from "../../app/stages";
import { run } from "../support/avp";
import { demoFiles, project, ROOT } from "../support/files";
import { useSandbox } from "../support/live";
import { storeIn } from "../support/stack";
import { describeWithTerraform, Terraform } from "../support/terraform";

const stageIn = (yaml: string, name = "s") =>
  readStage(name, join(project({ "stages.yaml": yaml }), "stages.yaml"));

async function synthesizeMain(env) {
  const outdir = project();
  const result = await run(process.execPath, ["--import", "tsx", "main.ts"], ROOT, {
    CDKTF_OUTDIR: outdir,
    ...env,
  });
  const read = (stack) => JSON.parse(readFileSync(join(outdir, "stacks", stack, "cdk.tf.json"), "utf8"));
  return { ...result, read };
}

const storeOf = (config) => Object.values(config.resource.aws_verifiedpermissions_policy_store)[0];

test("with no config, main.ts gives an unprotected dev stack in the current account", async () => {
  const config = (await synthesizeMain({ STAGES_FILE: "", STAGE: undefined })).read("financial-app-dev");
  expect(Object.keys(config.provider.aws[0])).toEqual(["default_tags"]);
  expect(Object.keys(config.terraform.backend)).toEqual(["local"]);
  expect(storeOf(config).deletion_protection).toBe("DISABLED");
});

test("prod is protected, bound to its account, and has a locked state in S3", async () => {
  const config = (await synthesizeMain({ STAGES_FILE: "stages.example.yaml", STAGE: "prod" })).read(
    "financial-app-prod",
  );
  expect(config.provider.aws).toEqual([
    {
      region: "eu-west-1",
      allowed_account_ids: ["111122223333"],
      assume_role: [{ role_arn: "arn:aws:iam::111122223333:role/deploy" }],
      default_tags: [{ tags: { Application: "financial-app", Stage: "prod", Team: "platform" } }],
    },
  ]);
  expect(config.terraform.backend).toEqual({
    s3: {
      bucket: "example-terraform-state",
      key: "financial-app/prod.tfstate",
      region: "eu-west-1",
      encrypt: true,
      use_lockfile: true,
    },
  });
  expect(storeOf(config)).toMatchObject({
    deletion_protection: "ENABLED",
    lifecycle: { prevent_destroy: true },
  });
});

test("an unknown stage is an error that lists the known ones", async () => {
  const { status, stderr } = await synthesizeMain({ STAGES_FILE: "stages.example.yaml", STAGE: "prd" });
  expect([status, stderr]).toEqual([
    1,
    'Unknown stage "prd". Known stages: dev, prod. Set STAGE, or add it to stages.example.yaml.\n',
  ]);
});

test("an invalid policy is told with its place, and with no stack trace", async () => {
  const folder = project({
    ...demoFiles(),
    "routes.yaml": readFileSync(join(ROOT, "routes.yaml")),
    "policies/typo.cedar": 'permit (principal, action, resource) when { principal.departmnt == "HR" };',
  });
  const args = ["--require", require.resolve("tsx/cjs"), join(ROOT, "main.ts")];
  const { status, stderr } = await run(process.execPath, args, folder, { STAGES_FILE: "", STAGE: "dev" });
  expect(stderr).toMatch(/typo\.cedar:1:\d+: error: .*departmnt[\s\S]*\n\d errors?, 0 warnings\n$/);
  expect(stderr).not.toMatch(/^\s+at |node_modules|Node\.js v/m);
  expect(status).toBe(1);
});

test("an account id keeps its leading zeros, and protection can be set by name", () => {
  expect(stageIn("s: { account: 000000000123, protected: true }")).toMatchObject({
    account: "000000000123",
    isProtected: true,
  });
  expect(stageIn("prod: { protected: false }", "prod").isProtected).toBe(false);
});

const SAVED = "# Zoë's stages\nbase: &base { region: eu-west-1 }\ns:\n  <<: *base\n  account: 000000000123\n";

test.each([
  ["UTF-8 with a mark and CRLF", "stages.yaml", `\ufeff${SAVED.replaceAll("\n", "\r\n")}`],
  ["UTF-16", "stages.yaml", Buffer.from(`\ufeff${SAVED}`, "utf16le")],
  ["a code page", "stages.yaml", Buffer.from(SAVED, "latin1")],
  ["YAML between two rules", "stages.yaml", `---\n${SAVED}---\n`],
  [
    "JSON with a comment",
    "s.json",
    '{ // ours\n\t"s": { "region": "eu-west-1", "account": "000000000123", } }',
  ],
])("stages are read from %s", (_, name, content) => {
  expect(readStage("s", join(project({ [name]: content }), name))).toMatchObject({
    region: "eu-west-1",
    account: "000000000123",
  });
});

test.each([
  ["s: {}\n---\nt: {}", /stages.yaml:2:1: error: a second YAML document/],
  ["s: {}\ns: {}", /stages.yaml:2:1: error: duplicate key "s"/],
  ["s: { acount: '123456789012' }", /unknown key "acount"[\s\S]*did you mean "account"/],
  ["s:\n  account:", /stages.yaml:2:3: error: account cannot be nothing/],
  ["s: { account: 123456789012, role: 'arn:aws:iam::999999999999:role/x' }", /not in the stage's account/],
  ["s: { protected: no }", /expected true or false/],
  ["s: { state: { key: a } }", /no bucket/],
  ["s: { tags: { a: '${x}' } }", /does not take this tag/],
])("the stages file %j is refused", (yaml, message) => {
  expect(() => stageIn(yaml)).toThrow(message);
});

describeWithTerraform("a stage with an account id", () => {
  const sandbox = useSandbox();
  const deploy = (yaml: string) => {
    const app = new App({ outdir: project() });
    storeIn(new StageStack(app, "app", stageIn(yaml)), ROOT);
    app.synth();
    return new Terraform(sandbox(), join(app.outdir, "stacks/app-s")).apply();
  };

  test("refuses any other account", async () => {
    await expect(deploy("s: { account: 111122223333 }")).rejects.toThrow(/account ID not allowed/);
    expect(sandbox().service.stores).toEqual([]);
  });

  test("deploys there through its role, in its region and with its tags", async () => {
    await deploy(
      "s: { account: 111122223333, region: eu-west-1, role: 'arn:aws:iam::111122223333:role/d', tags: { A: b }, state: { bucket: state } }",
    );
    expect(sandbox().service.stores).toMatchObject([
      { owner: { account: "111122223333", region: "eu-west-1" }, tags: { A: "b", Stage: "s" } },
    ]);
  });
});
