import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { findTerraform } from "../../sandbox/terraform/binary";
import { describeWithTerraform, Terraform } from "../support/terraform";
import { storeWith } from "./configurations";
import { useSandbox } from "./fixtures";

const APP = `
const { App, TerraformStack } = require("cdktf");
const { AwsProvider } = require("@cdktf/provider-aws/lib/provider");
const { VerifiedpermissionsPolicyStore } = require("@cdktf/provider-aws/lib/verifiedpermissions-policy-store");
const app = new App();
const stack = new TerraformStack(app, "demo");
new AwsProvider(stack, "aws");
new VerifiedpermissionsPolicyStore(stack, "store", { validationSettings: [{ mode: "OFF" }], description: "by cdktf" });
app.synth();`;

describeWithTerraform("the sandbox keeps away from real state", () => {
  const the = useSandbox();
  const terraformIn = (name: string) => new Terraform(the.sandbox, join(the.sandbox.directory, name));

  test("cdktf deploy neither reads nor changes the app's state file, and leaves nothing behind", async () => {
    const cwd = join(the.sandbox.directory, "app");
    const files = {
      "cdktf.json": JSON.stringify({
        language: "typescript",
        app: "node main.js",
        projectId: "test",
        sendCrashReports: false,
      }),
      "main.js": APP,
      "package.json": "{}",
      "terraform.demo.tfstate": "Terraform would fail on reading this.",
    };
    mkdirSync(cwd);
    for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
    symlinkSync(resolve(__dirname, "../../node_modules"), join(cwd, "node_modules"));

    const deploy = await the.sandbox.run("node_modules/.bin/cdktf", ["deploy", "--auto-approve"], { cwd });
    expect(deploy).toMatchObject({ status: 0 });
    expect(the.sandbox.service.stores.map(({ settings }) => settings.description)).toContain("by cdktf");
    const plan = ["-chdir=cdktf.out/stacks/demo", "plan", "-detailed-exitcode"];
    expect(await the.sandbox.run("terraform", plan, { cwd })).toMatchObject({ status: 0 });
    expect(readdirSync(cwd).sort()).toEqual([...Object.keys(files), "node_modules"].sort());
    expect(readFileSync(join(cwd, "terraform.demo.tfstate"), "utf8")).toBe(files["terraform.demo.tfstate"]);
  });

  test("a remote backend is replaced, for its stack and for those that read it", async () => {
    const config = { address: "http://127.0.0.1:1/state" };
    const owner = terraformIn("owner").write(storeWith({}, { terraform: { backend: { http: config } } }));
    const reader = terraformIn("reader").write({
      data: { terraform_remote_state: { owner: { backend: "http", config } } },
      output: { id: { value: "${data.terraform_remote_state.owner.outputs.id}" } },
    });
    await owner.apply();
    await reader.apply();
    expect(the.sandbox.service.hasCreated((await reader.outputs()).id)).toBe(true);
  });

  test("a store that the sandbox did not create is an error, and stays in the state", async () => {
    const terraform = terraformIn("foreign").write(storeWith());
    await terraform.apply();
    const { id } = await terraform.outputs();
    const inFolder = (...args: string[]) => the.sandbox.run("terraform", args, { cwd: terraform.folder });
    const file = join(the.sandbox.directory, "foreign.json");
    writeFileSync(file, (await inFolder("state", "pull")).stdout.replaceAll(id, "RealStore"));
    expect(await inFolder("state", "push", "-force", file)).toMatchObject({ status: 0 });

    await expect(terraform.apply()).rejects.toThrow("did not create policy store RealStore");
    expect((await inFolder("state", "pull")).stdout).toContain('"policy_store_id": "RealStore"');
  });

  test("a Terraform that is started by its full path gets no provider", async () => {
    const { folder } = terraformIn("direct").write(storeWith());
    const { status, stderr } = await the.sandbox.run(findTerraform(), ["plan", "-no-color"], { cwd: folder });
    expect([status, stderr]).toEqual([1, expect.stringContaining("run `terraform` from PATH")]);
  });

  test("naming a state file is refused", async () => {
    const terraform = terraformIn("named").write(storeWith());
    await expect(terraform.apply("-state=real.tfstate")).rejects.toThrow("the sandbox keeps its own state");
  });
});
