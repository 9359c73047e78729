import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { TerraformOutput } from "cdktf";
import { avp } from "../support/avp";
import { DEMO_SCHEMA, DEMO_TABLE, demoFiles, project, writeFiles } from "../support/files";
import { useSandbox } from "../support/live";
import { storeIn, synth } from "../support/stack";
import { describeWithTerraform, Terraform } from "../support/terraform";

function grownSchema() {
  const schema = JSON.parse(demoFiles()[DEMO_SCHEMA]);
  const { entityTypes, actions } = schema.FinancialApp;
  Object.assign(entityTypes.User.shape.attributes, {
    manager: { type: "EntityOrCommon", name: "User", required: false },
    email: { type: "String", required: false },
  });
  entityTypes.Project = {
    shape: { type: "Record", attributes: { name: { type: "String" }, status: { type: "String" } } },
  };
  Object.assign(actions, { Share: actions.Read, Archive: actions.Read });
  return schema;
}

const viaManager = (guard: string) =>
  `permit (principal, action == FinancialApp::Action::"Share", resource) when { ${guard} principal.manager.department == "HR" };`;

test("reading an optional attribute without `has` fails at synth", () => {
  const folder = project({
    ...demoFiles(),
    [DEMO_SCHEMA]: grownSchema(),
    "policies/share.cedar": viaManager(""),
  });
  expect(() => synth((stack) => storeIn(stack, folder))).toThrow(
    /share.cedar:1:\d+: error: .*optional attribute `manager`/,
  );
});

describeWithTerraform("a store's life", () => {
  const sandbox = useSandbox();
  const [folder, outdir] = [project(demoFiles()), project()];
  let terraform: Terraform;
  let outputs: Record<string, string>;

  const synthesize = () =>
    synth((stack) => {
      const store = storeIn(stack, folder);
      const template = store.addTemplate("edit", {
        statement: 'permit (principal == ?principal, action == FinancialApp::Action::"Edit", resource);',
      });
      const ids = {
        filePolicy: store.policy("admin-full-access").policyId,
        fileTemplate: store.template("share-document").policyTemplateId,
        fileLink: store.link("contractor-sales-dashboard").policyId,
        policy: store.addPolicy("nobody", {
          statement: 'forbid (principal == FinancialApp::User::"nobody", action, resource);',
        }).policyId,
        template: template.policyTemplateId,
        link: template.link("nobody-edits", { principal: 'User::"nobody"' }).policyId,
      };
      for (const [name, value] of Object.entries(ids)) new TerraformOutput(stack, name, { value });
    }, outdir);

  test("the store deploys, and each id that a construct exposes is that of the live policy, template or link", async () => {
    terraform = new Terraform(sandbox(), synthesize().folder);
    await terraform.apply();
    outputs = await terraform.outputs();
    const { policies, templates, settings } = sandbox().service.store(outputs.id);
    expect([policies.size, templates.size, settings.mode]).toEqual([9, 2, "STRICT"]);
    expect(policies.get(outputs.filePolicy)).toMatchObject({
      description: "admin-full-access | An Admin may do anything",
    });
    expect(policies.get(outputs.policy)).toMatchObject({ description: "nobody" });
    expect(policies.get(outputs.fileLink)).toMatchObject({
      templateId: outputs.fileTemplate,
      principal: { id: "contractor" },
    });
    expect(policies.get(outputs.link)).toMatchObject({
      templateId: outputs.template,
      principal: { id: "nobody" },
    });
  });

  test("smoke finds the store by itself", async () => {
    const table = join(folder, "test/decisions/inline.csv");
    writeFileSync(
      table,
      'principal,action,resource,expect,by\nUser::"nobody",Edit,Sales-Dashboard,DENY,nobody',
    );
    const { json, status } = await avp(["smoke", DEMO_TABLE, table, "--format", "json"], folder, {
      ...sandbox().env,
      CDKTF_OUTPUT: outdir,
    });
    expect([status, json.passed, json.failed]).toEqual([0, 37, 0]);
  });

  test("smoke finds the store in the sandbox when the app was run without cdktf's command", async () => {
    writeFiles(folder, { "cdktf.json": { output: outdir } });
    const { stdout } = await avp(["smoke", DEMO_TABLE], folder, sandbox().env);
    expect(stdout).toMatch(/\n36 passed, 0 failed\n$/);
  });

  test("a second plan is empty", async () => {
    synthesize();
    expect(await terraform.plan()).toEqual([]);
  });

  test("the schema grows in place", async () => {
    writeFiles(folder, {
      [DEMO_SCHEMA]: grownSchema(),
      "policies/share.cedar": viaManager("principal has manager &&"),
    });
    synthesize();
    const changes = (await terraform.plan()).map(({ type, change }) => `${change.actions} ${type}`);
    expect(changes.sort()).toEqual([
      "create aws_verifiedpermissions_policy",
      "update aws_verifiedpermissions_schema",
      "update terraform_data",
    ]);
    await terraform.applyLastPlan();
    expect(await terraform.outputs()).toEqual(outputs);
    expect(JSON.parse(sandbox().service.store(outputs.id).schema.text)).toEqual(grownSchema());
  });

  test("destroy leaves nothing", async () => {
    await terraform.destroy();
    expect(sandbox().service.stores).toEqual([]);
  });
});
