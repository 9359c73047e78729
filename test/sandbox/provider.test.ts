import { join } from "node:path";
import { embeddedOnly } from "../support/provider";
import { describeWithTerraform, Terraform } from "../support/terraform";
import { STORE_ID, staticPolicy, storeWith } from "./configurations";
import { FORBID_ALL, newStore, PERMIT_ALL, SHARE, useSandbox } from "./fixtures";

const when = (condition: string) => PERMIT_ALL.replace(";", ` when { ${condition} };`);

describeWithTerraform("the sandbox's AWS provider", () => {
  const the = useSandbox();
  let folders = 0;
  const terraformOn = (configuration: object) =>
    new Terraform(the.sandbox, join(the.sandbox.directory, `stack${folders++}`)).write(configuration);
  const actionsOf = (changes) =>
    Object.fromEntries(changes.map(({ name, change }) => [name, change.actions.join()]));

  const sharing = (statement: string, entity_id: string) => ({
    template: { policy_store_id: STORE_ID, statement, depends_on: ["aws_verifiedpermissions_schema.main"] },
    link: {
      policy_store_id: STORE_ID,
      definition: {
        template_linked: {
          policy_template_id: "${aws_verifiedpermissions_policy_template.template.policy_template_id}",
          principal: { entity_type: "App::User", entity_id },
          resource: { entity_type: "App::Doc", entity_id: "plan" },
        },
      },
    },
  });

  test("replaces what the real one replaces, and fails where it fails", async () => {
    const version = (statements: Record<string, string>, { template, link }) =>
      storeWith({
        aws_verifiedpermissions_policy_template: { template },
        aws_verifiedpermissions_policy: {
          link,
          ...Object.fromEntries(Object.entries(statements).map(([name, text]) => [name, staticPolicy(text)])),
        },
      });
    const edited = {
      effect: FORBID_ALL,
      principal: "permit (principal is App::User, action, resource);",
      resource: 'permit (principal, action, resource == App::Doc::"plan");',
      action: 'permit (principal, action == App::Action::"read", resource);',
      condition: when("principal has level"),
    };
    const original = Object.fromEntries(Object.keys(edited).map((name) => [name, PERMIT_ALL]));
    const terraform = terraformOn(version(original, sharing(SHARE, "alice")));
    the.sandbox.service.throttle(4, "CreatePolicyStore");
    await terraform.apply();
    expect(await terraform.plan()).toEqual([]);

    terraform.write(version(edited, sharing(SHARE.replace("permit", "forbid"), "bob")));
    expect(actionsOf(await terraform.plan())).toEqual({
      effect: "delete,create",
      principal: "delete,create",
      resource: "delete,create",
      link: "delete,create",
      action: "update",
      condition: "update",
      template: "update",
    });
    await expect(terraform.apply()).rejects.toThrow(/UpdatePolicyTemplate|cannot change the effect/);
  });

  test.each([
    ["an annotation with no value", `@flag ${PERMIT_ALL}`, false],
    ["a line break in a string", when('"a\nb" == "c"'), false],
    ["`has` with a path, and trailing commas", when("{a: {b: 1,},} has a.b && [1,].contains(1)"), true],
  ])("deploys a statement with %s, and can edit it or not", async (_, statement, canEdit) => {
    const version = (text) => storeWith({ aws_verifiedpermissions_policy: { p: staticPolicy(text) } });
    const terraform = terraformOn(version(statement));
    await terraform.apply();
    const { stderr } = await terraform.write(version(PERMIT_ALL)).run(["plan"]);
    expect(stderr).toMatch(canEdit ? /^$/ : /Failed to parse state policy/);
  });

  test("recreates what was deleted, and empties a protected store before it fails to destroy it", async () => {
    const terraform = terraformOn(
      storeWith({
        aws_verifiedpermissions_policy_store: {
          main: {
            validation_settings: [{ mode: "STRICT" }],
            deletion_protection: "ENABLED",
            tags: { a: "b" },
          },
        },
        aws_verifiedpermissions_policy: { kept: staticPolicy(PERMIT_ALL), lost: staticPolicy(FORBID_ALL) },
      }),
    );
    await terraform.apply();
    const store = the.sandbox.service.store((await terraform.outputs()).id);
    const lost = [...store.policies.values()].find(({ statement }) => statement === FORBID_ALL);
    await the.avp.deletePolicy({ policyStoreId: store.id, policyId: lost.id });
    expect(actionsOf(await terraform.plan())).toEqual({ lost: "create" });
    await expect(terraform.destroy()).rejects.toThrow("InvalidStateException");
    expect([store.policies.size, store.schema.text, store.tags]).toEqual([0, "{}", { a: "b" }]);
  });

  test("deploys under lag and rate limits, and then plans no change", async () => {
    the.sandbox.service.lag(600_000);
    the.sandbox.service.limitRates();
    const policies = Array.from({ length: 15 }, (_, n) => [`p${n}`, staticPolicy(when(`${n} > 0`))]);
    const terraform = terraformOn(
      storeWith({ aws_verifiedpermissions_policy: Object.fromEntries(policies) }),
    );
    await terraform.apply();
    expect(await terraform.plan()).toEqual([]);
  });

  test("imports a store, its schema and a policy with no change", async () => {
    const { id, add } = await newStore(the.avp, "STRICT");
    const { policyId } = await add(PERMIT_ALL);
    const imports = [
      { to: "aws_verifiedpermissions_policy_store.main", id: id.policyStoreId },
      { to: "aws_verifiedpermissions_schema.main", id: id.policyStoreId },
      { to: "aws_verifiedpermissions_policy.all", id: `${policyId},${id.policyStoreId}` },
    ];
    const resources = { aws_verifiedpermissions_policy: { all: staticPolicy(PERMIT_ALL) } };
    const output = await terraformOn(storeWith(resources, { import: imports })).apply();
    expect(output).toContain("3 imported, 0 added, 0 changed, 0 destroyed");
  });

  test("an apply that was killed at a write can be run again", async () => {
    const terraform = terraformOn(
      storeWith({ aws_verifiedpermissions_policy: { all: staticPolicy(PERMIT_ALL) } }),
    );
    const killing = new AbortController();
    void the.sandbox.service.blockWrite(3).then(() => killing.abort());
    expect((await terraform.run(["apply", "-auto-approve"], { signal: killing.signal })).status).toBe(137);
    the.sandbox.service.recover();
    await terraform.apply();
    expect(the.sandbox.service.store((await terraform.outputs()).id).policies.size).toBe(1);
  });

  embeddedOnly("names the way out for a resource type that it does not know", async () => {
    const terraform = terraformOn(storeWith({ aws_s3_bucket: { files: {} } }));
    await expect(terraform.plan()).rejects.toThrow(/no stand-in for aws_s3_bucket.*--real-provider/);
  });
});
