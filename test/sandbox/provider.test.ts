import { join } from "node:path";
import { statementReplaces } from "../../sandbox/provider/statement-change";
import { describeWithTerraform, Terraform } from "../support/terraform";
import { STORE_ID, staticPolicy, storeWith } from "./configurations";
import { FORBID_ALL, newStore, PERMIT_ALL, SHARE, useSandbox } from "./fixtures";

const when = (condition: string) => PERMIT_ALL.replace(";", ` when { ${condition} };`);

test.each([`@flag ${PERMIT_ALL}`, when("context has a.b"), when("[1,].contains(1)")])(
  "a statement that cedar-go 1.3.0 cannot parse cannot be edited: %s",
  (statement) => {
    expect(() => statementReplaces(PERMIT_ALL, statement)).toThrow("Failed to parse plan policy");
    expect(() => statementReplaces(statement, PERMIT_ALL)).toThrow("Failed to parse state policy");
  },
);

test("a comma that ends the scope can be edited", () => {
  expect(statementReplaces(PERMIT_ALL, '@id("a") permit (principal, action, resource,);')).toBe(false);
});

describeWithTerraform("the provider", () => {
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
    await expect(terraform.apply()).rejects.toThrow("cannot change the effect");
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

  test("names a resource type that it does not know", async () => {
    const terraform = terraformOn(storeWith({ aws_s3_bucket: { files: {} } }));
    await expect(terraform.plan()).rejects.toThrow("The sandbox has no stand-in for aws_s3_bucket");
  });
});
