import { join } from "node:path";
import { ListPolicyStoresCommand, VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import { AuthorizationClient } from "cdktf-verified-permissions/client";
import { decisionTests, invariantTests, localStore, startSandbox } from "cdktf-verified-permissions/testing";
import { run } from "../support/avp";
import { demoFiles, project, ROOT } from "../support/files";
import { PLUGIN_DIR } from "../support/provider";
import { storeIn, synth } from "../support/stack";

const bob = { type: "User", id: "bob", attrs: { department: "IT", clearance_level: 1 } };
const memo = { type: "Document", id: "memo", attrs: { department: "HR", classification: "internal" } };
const question = { principal: bob, action: "Read", resource: memo };

describe("localStore", () => {
  test("each store is independent of the others, and gives ids by name", async () => {
    const [first, second] = [await localStore(), await localStore()];
    const authz = new AuthorizationClient(first.clientOptions);
    const id = await authz.grant({
      template: first.templateId("share-document"),
      principal: bob,
      resource: memo,
    });
    expect(await authz.decide(question)).toEqual({ allowed: true, policyIds: [id], errors: [] });
    expect(await new AuthorizationClient(second.clientOptions).isAllowed(question)).toBe(false);
    const admin = { ...bob, parents: [{ type: "Role", id: "Admin" }] };
    expect((await authz.decide({ ...question, principal: admin, action: "Edit" })).policyIds).toEqual([
      first.policyId("admin-full-access"),
    ]);
    expect(() => first.templateId("share-documents")).toThrow('did you mean "share-document"');
  });

  test("a local store holds a stack's inline policies", async () => {
    const { folder } = synth((stack) =>
      storeIn(stack, ROOT).addPolicy("all", { statement: "permit (principal, action, resource);" }),
    );
    expect(
      await new AuthorizationClient((await localStore({ stack: folder })).clientOptions).isAllowed(question),
    ).toBe(true);
  });

  test.each([
    [
      "action groups and validation off",
      "namespace A { entity U; action all; action a in all appliesTo { principal: U, resource: U }; }",
      'A::Action::"all"',
    ],
    ["no namespace", "entity U; action a appliesTo { principal: U, resource: U };", 'Action::"a"'],
  ])("a local store decides by a schema with %s", async (_, schema, action) => {
    const folder = project({
      "s.cedarschema": schema,
      "p.cedar": `permit (principal, action in ${action}, resource);`,
    });
    const store = await localStore({
      schema: join(folder, "s.cedarschema"),
      policies: join(folder, "p.cedar"),
      validation: "OFF",
    });
    const user = { type: "U", id: "u" };
    expect(
      await new AuthorizationClient(store.clientOptions).isAllowed({
        principal: user,
        action: "a",
        resource: user,
      }),
    ).toBe(true);
  });

  test("a broken file and a misspelt option are refused by name", async () => {
    await expect(localStore({ policies: project({ "a.cedar": "permit (" }) })).rejects.toThrow(/a.cedar:1:/);
    await expect(localStore({ polices: "x" })).rejects.toThrow(
      'options.polices: unknown key "polices" (did you mean "policies"?)',
    );
  });
});

test("each broken case and each refuted invariant fails alone, with its place and reason", async () => {
  const folder = project({
    ...demoFiles(),
    "policies/more.cedar":
      'permit (principal == FinancialApp::User::"alice", action == FinancialApp::Action::"Edit", resource == FinancialApp::Document::"Sales-Dashboard");',
  });
  const model = { policies: join(folder, "policies") };
  const cases = [
    ...decisionTests({ ...model, tables: "test/decisions/financial-app.csv" }),
    ...invariantTests(model),
  ];
  const failures = [];
  for (const { name, run } of cases) await run().catch(({ message }) => failures.push([name, message]));
  expect(cases).toHaveLength(36 + 4);
  expect(failures).toEqual([
    [
      expect.stringMatching(/^alice Edit Sales-Dashboard: DENY \(.*csv:\d+\)$/),
      expect.stringContaining("got ALLOW by more"),
    ],
    [
      expect.stringMatching(/^only-admins-change-documents /),
      expect.stringMatching(/REFUTED.*ALLOW by more/s),
    ],
  ]);
});

test("the manual's example passes in node:test, opens no socket, and ends by itself", async () => {
  const noSockets =
    'data:text/javascript,import net from "node:net"; net.Socket.prototype.connect = net.Server.prototype.listen = () => process.exit(9)';
  const args = [
    "--import",
    "tsx",
    "--import",
    noSockets,
    "--test-reporter=tap",
    "examples/policies.node-test.ts",
  ];
  expect(await run(process.execPath, args)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/# pass \d\d\n# fail 0/),
    stderr: "",
  });
});

test("startSandbox serves commands and this process, in the suite's mode, until it is stopped", async () => {
  const sandbox = await startSandbox({ pluginDir: PLUGIN_DIR });
  const client = new VerifiedPermissionsClient(sandbox.sdkConfig);
  try {
    expect((await client.send(new ListPolicyStoresCommand({}))).policyStores).toEqual([]);
    expect((await sandbox.run("sh", ["-c", "echo $AWS_ENDPOINT_URL"])).stdout).toBe(`${sandbox.endpoint}\n`);
    expect(
      JSON.parse(Buffer.from(sandbox.token({ sub: "a" }).split(".")[1], "base64url").toString()).sub,
    ).toBe("a");
  } finally {
    client.destroy();
    await sandbox.stop();
  }
  await expect(fetch(sandbox.endpoint)).rejects.toThrow();
});
