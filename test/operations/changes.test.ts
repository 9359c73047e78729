import { join } from "node:path";
import { CreatePolicyCommand } from "@aws-sdk/client-verifiedpermissions";
import { TerraformResource, TerraformVariable } from "cdktf";
import type { Store } from "../../sandbox";
import { avp } from "../support/avp";
import { demoFiles, project, ROOT, writeFiles } from "../support/files";
import { useSandbox } from "../support/live";
import { storeIn, synth } from "../support/stack";
import { describeWithTerraform, Terraform } from "../support/terraform";

const TEMPLATE = "policies/share-document.cedar";
const uid = (type, id) => ({ type: `FinancialApp::${type}`, id });
const isWrite = ({ operation }) => /^(Create|Update|Put|Delete)/.test(operation);

describeWithTerraform("a template", () => {
  const sandbox = useSandbox();
  const [folder, outdir] = [project(demoFiles()), project()];
  const synthesize = (props = {}) => synth((stack) => storeIn(stack, folder, props), outdir).folder;
  const daveMay = (action) =>
    store.decide({
      principal: uid("User", "dave"),
      action: uid("Action", action),
      resource: uid("Document", "d"),
      context: {},
    }).decision;
  let terraform: Terraform;
  let store: Store;

  beforeAll(async () => {
    terraform = new Terraform(sandbox(), synthesize());
    await terraform.apply();
    [store] = sandbox().service.stores;
    const templateLinked = {
      policyTemplateId: [...store.templates.keys()][0],
      principal: { entityType: "FinancialApp::User", entityId: "dave" },
      resource: { entityType: "FinancialApp::Document", entityId: "d" },
    };
    await sandbox()
      .client()
      .send(new CreatePolicyCommand({ policyStoreId: store.id, definition: { templateLinked } }));
  });

  test("keeps the links made at run time when its actions and conditions change", async () => {
    expect([daveMay("Read"), daveMay("Edit")]).toEqual(["ALLOW", "DENY"]);
    writeFiles(folder, {
      [TEMPLATE]:
        'permit (principal == ?principal, action == FinancialApp::Action::"Edit", resource == ?resource) when { 1 < 2 };',
    });
    synthesize();
    await terraform.apply();
    expect([daveMay("Read"), daveMay("Edit")]).toEqual(["DENY", "ALLOW"]);
  });

  test.each([
    ["effect", "forbid (principal == ?principal, action, resource == ?resource);"],
    ["scope", "permit (principal in ?principal, action, resource == ?resource);"],
  ])(
    "stops the apply before any write when its %s changes, and says what becomes of the links",
    async (_, text) => {
      writeFiles(folder, {
        [TEMPLATE]: text,
        "policies/more.cedar": "forbid (principal, action, resource);",
      });
      synthesize();
      sandbox().service.calls.length = 0;
      const { status, stderr } = await terraform.run(["apply", "-auto-approve"]);
      expect(stderr.replace(/\s+/g, " ")).toMatch(
        /"share-document" has a new effect.*give the template a new name.*at run time is deleted/,
      );
      expect([status, sandbox().service.calls.filter(isWrite)]).toEqual([1, []]);
    },
  );

  test("takes a new scope under a new name, with the declared links and without the others", async () => {
    const links = demoFiles()["policies/links.yaml"].replace("share-document", "share");
    const text = '@id("share") permit (principal in ?principal, action, resource == ?resource);';
    writeFiles(folder, { [TEMPLATE]: text, "policies/more.cedar": undefined, "policies/links.yaml": links });
    synthesize();
    await terraform.apply();
    expect([...store.policies.values()].flatMap(({ principal }) => principal?.id ?? [])).toEqual([
      "contractor",
    ]);
  });

  test("is safe, with all else, from a destroy while the store is protected", async () => {
    synthesize({ deletionProtection: true });
    await terraform.apply();
    expect(store.settings.deletionProtection).toBe("ENABLED");
    sandbox().service.calls.length = 0;
    await expect(terraform.destroy()).rejects.toThrow(/prevent_destroy/);
    expect(sandbox().service.calls.filter(isWrite)).toEqual([]);

    synthesize();
    await terraform.apply();
    await terraform.destroy();
    expect(sandbox().service.stores).toEqual([]);
  });
});

describe("a statement with a Terraform value", () => {
  const withValue = (statement) => () =>
    synth((stack) => {
      const value = new TerraformVariable(stack, "v", { type: "string" }).stringValue;
      storeIn(stack, ROOT).addPolicy("p", { statement: statement(value) });
    });

  test("is still checked", () => {
    expect(
      withValue((v) => `permit (principal, action, resource) when { principal.dept == "${v}" };`),
    ).toThrow(/`dept`/);
  });

  test("cannot be that value alone", () => {
    expect(withValue((v) => v)).toThrow(/a whole statement cannot be a Terraform value/);
  });

  describeWithTerraform("when deployed", () => {
    const sandbox = useSandbox();

    test("follows the value, unknown at plan time, in one apply; and the value stays text", async () => {
      const outdir = project();
      const { folder } = synth((stack) => {
        const source = new TerraformResource(stack, "pool", { terraformResourceType: "terraform_data" });
        source.addOverride("input", new TerraformVariable(stack, "pool-id", { type: "string" }).stringValue);
        const pool = source.getStringAttribute("output");
        const level = new TerraformVariable(stack, "level", { type: "number", default: 2 }).numberValue;
        const range = new TerraformVariable(stack, "range", { type: "string", default: "10.0.0.0/8" })
          .stringValue;
        const store = storeIn(stack, ROOT, { policies: undefined });
        store.addPolicy("admins", {
          statement: `permit (principal == FinancialApp::User::"$${pool}|admin", action, resource)
            when { ${level} == 2 && ip("10.1.1.1").isInRange(ip("${range}")) } unless { "any" like "${pool}" };`,
        });
        const template = store.addTemplate("share", {
          statement: "permit (principal == ?principal, action, resource);",
        });
        template.link("guest", { principal: `User::"${pool}|guest"` });
      }, outdir);
      const terraform = new Terraform(sandbox(), folder);
      const allowed = (ids) =>
        ids.filter((id) => {
          const question = {
            principal: uid("User", id),
            action: uid("Action", "Read"),
            resource: uid("Document", "d"),
            context: {},
          };
          return sandbox().service.stores[0].decide(question).decision === "ALLOW";
        });

      const hostile = '", action, resource); // \\';
      const everyone = ["*", hostile].flatMap((pool) => [`$${pool}|admin`, `${pool}|guest`]);
      await terraform.apply("-var", "pool-id=*");
      expect(allowed(everyone)).toEqual(everyone.slice(0, 2));

      const writes = [];
      sandbox().service.onWrite(({ operation }) => writes.push(operation));
      await terraform.apply("-var", `pool-id=${hostile}`);
      expect(allowed(everyone)).toEqual(everyone.slice(2));
      expect(writes).toEqual(["CreatePolicy", "CreatePolicy", "DeletePolicy", "DeletePolicy"]);
      expect(await terraform.plan("-var", `pool-id=${hostile}`)).toEqual([]);
      expect(await avp(["drift", "--stack", join(outdir, "stacks/test")], ROOT, sandbox().env)).toMatchObject(
        { status: 0 },
      );
    });
  });
});
