import { join } from "node:path";
import {
  CreatePolicyCommand,
  DeletePolicyCommand,
  UpdatePolicyCommand,
} from "@aws-sdk/client-verifiedpermissions";
import { TerraformResource, TerraformVariable } from "cdktf";
import type { Store } from "../../../sandbox";
import { avp } from "../../support/avp";
import { demoFiles, project, ROOT, writeFiles } from "../../support/files";
import { useSandbox } from "../../support/live";
import { storeIn, synth } from "../../support/stack";
import { describeWithTerraform, Terraform } from "../../support/terraform";
import { linkAtRunTime } from "../runtime-link";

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
    await linkAtRunTime(sandbox(), store, ["FinancialApp::User", "dave"], ["FinancialApp::Document", "d"]);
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

  test("is still checked against the schema", () => {
    expect(
      withValue((v) => `permit (principal, action, resource) when { principal.dept == "${v}" };`),
    ).toThrow(/`dept`/);
  });

  test("may use the value twice, as in a `has` and the read that it guards", () => {
    const schema = join(
      project({
        "s.cedarschema":
          "namespace A { entity U { off?: Bool }; action a appliesTo { principal: U, resource: U }; }",
      }),
      "s.cedarschema",
    );
    const { warnings } = synth((stack) => {
      const who = `A::U::"${new TerraformVariable(stack, "v", {}).stringValue}"`;
      const statement = `forbid (principal, action, resource) when { ${who} has off && ${who}.off };`;
      storeIn(stack, ROOT, { schema, policies: undefined }).addPolicy("p", { statement });
    });
    expect(warnings).toEqual([]);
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

    /** A stack whose policies all hold one value, which is unknown at plan time. */
    function stackWith(build) {
      const { folder } = synth((stack) => {
        const source = new TerraformResource(stack, "source", { terraformResourceType: "terraform_data" });
        source.addOverride("input", new TerraformVariable(stack, "who", { default: "ann" }).stringValue);
        build(
          storeIn(stack, ROOT, { policies: undefined }),
          `FinancialApp::User::"${source.getStringAttribute("output")}"`,
        );
      });
      return new Terraform(sandbox(), folder);
    }

    test("is drift once the store holds another value, and drift says when it cannot know", async () => {
      const reads = (who) => `permit (principal, action, resource) when { principal == ${who} };`;
      const terraform = stackWith((store, who) => {
        for (const name of ["edited", "swapped"]) store.addPolicy(name, { statement: reads(who) });
        store
          .addTemplate("t", { statement: "permit (principal == ?principal, action, resource);" })
          .link("linked", { principal: who });
      });
      await terraform.apply();
      const { id: policyStoreId } = await terraform.outputs();
      const [client, store] = [sandbox().client(), sandbox().service.store(policyStoreId)];
      const idOf = (description) =>
        [...store.policies].find(([, each]) => each.description === description)[0];
      const mallory = (description) => ({
        static: { statement: reads('FinancialApp::User::"mallory"'), description },
      });
      const templateLinked = {
        policyTemplateId: [...store.templates.keys()][0],
        principal: { entityType: "FinancialApp::User", entityId: "mallory" },
      };
      await client.send(
        new UpdatePolicyCommand({ policyStoreId, policyId: idOf("edited"), definition: mallory("edited") }),
      );
      for (const policyId of [idOf("swapped"), idOf(undefined)]) {
        await client.send(new DeletePolicyCommand({ policyStoreId, policyId }));
      }
      for (const definition of [mallory("swapped"), { templateLinked }]) {
        await client.send(new CreatePolicyCommand({ policyStoreId, definition }));
      }

      const drift = async (env = {}) => {
        const args = ["drift", "--stack", terraform.folder, "--store", policyStoreId, "--format", "json"];
        return (await avp(args, ROOT, { ...sandbox().env, ...env })).json;
      };
      expect(await drift()).toMatchObject({
        changed: [{ name: "edited", wanted: reads('FinancialApp::User::"${…}"') }, { name: "swapped" }],
        missing: [{ name: "linked" }],
        valuesUnchecked: [],
      });
      const withoutState = await drift({ TERRAFORM_BINARY_NAME: "false" });
      expect(withoutState.valuesUnchecked.sort()).toEqual(["edited", "linked", "swapped"]);
    });

    test("in a template's scope, a new value stops the apply before any policy is written", async () => {
      const terraform = stackWith((store, who) => {
        store.addTemplate("t", { statement: `permit (principal == ${who}, action, resource == ?resource);` });
        for (const effect of ["permit", "forbid"]) {
          store.addPolicy(effect, { statement: `${effect} (principal == ${who}, action, resource);` });
        }
      });
      await terraform.apply();
      const before = sandbox().service.calls.length;
      await expect(terraform.apply("-var", "who=bob")).rejects.toThrow(/No policy has been\s+written/);
      expect(sandbox().service.calls.slice(before).filter(isWrite)).toEqual([]);
    });
  });
});
