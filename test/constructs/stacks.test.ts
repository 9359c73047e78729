import { join } from "node:path";
import { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import { TerraformOutput, TerraformResource } from "cdktf";
import { Policy, PolicyStore, TemplateLink } from "../../constructs";
import { avp } from "../support/avp";
import { project, ROOT } from "../support/files";
import { useSandbox } from "../support/live";
import { newStack, storeIn, synth } from "../support/stack";
import { describeWithTerraform, Terraform } from "../support/terraform";
import { LAMBDA_TRUST } from "./authorizer/fixtures";
import { allowedAmong, storeArn } from "./iam";

const schema = join(ROOT, "schema");
const forbid = (user) => `forbid (principal == FinancialApp::User::"${user}", action, resource);`;
const namesIn = (store) =>
  [...store.policies.values()].map(
    ({ description, principal }) => description?.split(" ")[0] ?? principal.id,
  );

test("policies added to a store from elsewhere are checked against its schema, or draw a warning", () => {
  const add = (options) => (stack) =>
    PolicyStore.fromId(stack, "theirs", "PS1", options).addPolicy("p", {
      statement: "permit (principal, action, resource) when { principal.nope };",
    });
  expect(() => synth(add({ schema }))).toThrow(/nope/);
  expect(synth(add({})).warnings).toEqual([expect.stringMatching(/checked against no schema/)]);
});

describeWithTerraform("several stores and stacks", () => {
  const sandbox = useSandbox();
  let outdir: string;
  let first: Terraform;
  let second: Terraform;
  let ids: Record<string, string>;

  beforeAll(() => {
    ({ outdir } = synth((stack, app) => {
      const store = storeIn(stack, ROOT);
      const other = new PolicyStore(stack, "other", { schema });
      other.addPolicy("only-here", { statement: forbid("x") });
      new TerraformOutput(stack, "otherId", { value: other.policyStoreId });
      // A store of its own makes the moment visible in the sandbox's record of calls.
      const after = new TerraformResource(stack, "after", {
        terraformResourceType: "aws_verifiedpermissions_policy_store",
        dependsOn: [store.ready],
      });
      after.addOverride("description", "after");
      after.addOverride("validation_settings", [{ mode: "OFF" }]);

      const user = newStack(app, "user");
      const external = PolicyStore.fromId(user, "external", store.policyStoreId, { schema });
      external.addPolicy("by-id", { statement: forbid("y") });
      new Policy(user, "by-object", { store, statement: forbid("z") });
      new TemplateLink(user, "linked", {
        template: store.template("share-document"),
        principal: 'User::"w"',
        resource: 'Document::"d"',
      });
      new TerraformOutput(user, "arn", { value: external.policyStoreArn });
      new TerraformOutput(user, "admins", { value: store.policy("admin-full-access").policyId });
      for (const intent of ["Authorize", "Read", "ManageLinks"]) {
        const role = new IamRole(user, intent, { name: intent, assumeRolePolicy: LAMBDA_TRUST });
        store[`grant${intent}`](role);
        new TerraformOutput(user, `policy${intent}`, { value: store[`grant${intent}`](role).policy });
      }
    }));
    [first, second] = ["test", "user"].map((name) => new Terraform(sandbox(), join(outdir, "stacks", name)));
  });

  test("two stores in one stack keep their own policies, and `ready` waits for all of one", async () => {
    await first.apply();
    ids = await first.outputs();
    const { service } = sandbox();
    expect(namesIn(service.store(ids.otherId))).toEqual(["only-here"]);
    expect(namesIn(service.store(ids.id))).toHaveLength(7);
    const later = service.calls.slice(service.calls.findIndex(({ input }) => input.description === "after"));
    expect(later.filter(({ input }) => input.policyStoreId === ids.id)).toEqual([]);
  });

  test("a second stack adds policies and links, by id or by object, and reads ids", async () => {
    await second.apply();
    const store = sandbox().service.store(ids.id);
    expect(namesIn(store).slice(7).sort()).toEqual(["by-id", "by-object", "w"]);
    const { arn, admins } = await second.outputs();
    expect([arn, store.policies.get(admins).description]).toEqual([
      store.arn,
      expect.stringMatching(/^admin-full-access/),
    ]);
    expect([await first.plan(), await second.plan()]).toEqual([[], []]);
  });

  test("drift on the owner's stack counts what the other stack declares as managed", async () => {
    const args = ["drift", "--stack", first.folder, "--store", ids.id, "--format", "json"];
    expect((await avp(args, ROOT, sandbox().env)).json).toEqual({
      missing: [],
      changed: [],
      unmanaged: [],
      runtimeLinks: {},
      valuesUnchecked: [],
    });
  });

  test("smoke on the owner's stack knows the other stack's link by name", async () => {
    const folder = project({
      "t.csv": "principal,action,resource,expect,by\nw,Read,d,ALLOW,linked",
      "entities.yaml": `
        - { uid: 'User::"w"', attrs: { department: x, clearance_level: 1 } }
        - { uid: 'Document::"d"', attrs: { department: y, classification: z } }`,
    });
    const args = ["smoke", folder, "--stack", first.folder, "--store", ids.id, "--wait", "0"];
    expect((await avp(args, ROOT, sandbox().env)).stdout).toMatch(/\n1 passed, 0 failed\n$/);
  });

  test("each grant allows what it is for on that store, and nothing else", async () => {
    const outputs = await second.outputs();
    const operations = [
      "IsAuthorized",
      "IsAuthorizedWithToken",
      "GetPolicyStore",
      "GetSchema",
      "GetPolicy",
      "ListPolicies",
      "GetPolicyTemplate",
      "ListPolicyTemplates",
      "CreatePolicy",
      "DeletePolicy",
      "UpdatePolicy",
      "PutSchema",
      "DeletePolicyTemplate",
      "DeletePolicyStore",
    ];
    const allowed = async (intent, storeId) => {
      const calls = operations.map((operation) => [`verifiedpermissions:${operation}`, storeArn(storeId)]);
      const found = await allowedAmong(calls, [outputs[`policy${intent}`]]);
      return found.map(([action]) => action.split(":")[1]);
    };
    expect(await allowed("Authorize", ids.id)).toEqual(operations.slice(0, 2));
    expect(await allowed("Read", ids.id)).toEqual(operations.slice(2, 8));
    expect(await allowed("ManageLinks", ids.id)).toEqual(operations.slice(4, 10));
    for (const intent of ["Authorize", "Read", "ManageLinks"])
      expect(await allowed(intent, ids.otherId)).toEqual([]);
  });

  test("destroying the second stack takes only what it added", async () => {
    await second.destroy();
    expect(namesIn(sandbox().service.store(ids.id))).toHaveLength(7);
  });
});
