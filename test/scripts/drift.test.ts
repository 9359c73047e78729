import {
  CreatePolicyCommand,
  CreatePolicyTemplateCommand,
  DeletePolicyCommand,
  PutSchemaCommand,
  UpdatePolicyCommand,
  UpdatePolicyStoreCommand,
} from "@aws-sdk/client-verifiedpermissions";
import { avp } from "../support/avp";
import { DEMO_SCHEMA, demoFiles, project, ROOT } from "../support/files";
import { upload, useSandbox } from "../support/live";
import { load, loadDemo } from "../support/model";
import { storeIn, synth } from "../support/stack";

const sandbox = useSandbox();
const CLEAN = { missing: [], changed: [], unmanaged: [], runtimeLinks: {}, valuesUnchecked: [] };
const drift = (id, cwd = ROOT, ...args) =>
  avp(["drift", "--store", id, "--format", "json", ...args], cwd, sandbox().env);
const brief = (list) => list.map(({ kind, name }) => `${kind} ${name}`);
const linkTo = (policyTemplateId, user) => ({
  templateLinked: {
    policyTemplateId,
    principal: { entityType: "FinancialApp::User", entityId: user },
    resource: { entityType: "FinancialApp::Document", entityId: "Sales-Dashboard" },
  },
});

test("layout, comments, annotations, names and the schema's syntax are not drift", async () => {
  const { model } = loadDemo({
    [DEMO_SCHEMA]: undefined,
    "schema/app.cedarschema": `namespace FinancialApp {
      type Text = String;
      entity Role; entity Document { department: Text, classification: Text };
      entity User in Role { clearance_level: Long, department: String };
      entity Library; action List appliesTo { principal: User, resource: Library };
      action Delete, Edit, Read appliesTo { principal: User, resource: Document };
    }`,
    "policies/auditor-no-changes.cedar": `forbid(principal in FinancialApp::Role::"Audit\\u{6f}r", // why
      action in [FinancialApp::Action::"Delete",FinancialApp::Action::"Edit"],resource);`,
    "policies/no-delete-confidential.cedar":
      '@a("b") forbid(principal,action==FinancialApp::Action::"Delete",resource) when{(resource["classification"]=="confidential")};',
  });
  const { policyStoreId } = await upload(sandbox(), model, () => undefined);
  expect(await drift(policyStoreId).then(({ status, json }) => [status, json])).toEqual([0, CLEAN]);
});

test("drift lists what is missing, changed and unmanaged, and counts links made at run time apart", async () => {
  const { policyStoreId, ids, client } = await upload(sandbox(), load(ROOT).model);
  const send = (Command, input) => client.send(new Command({ policyStoreId, ...input }));
  await send(DeletePolicyCommand, { policyId: ids["auditor-no-changes"] });
  await send(DeletePolicyCommand, { policyId: ids["contractor-sales-dashboard"] });
  const statement = 'permit (principal in FinancialApp::Role::"Auditor", action, resource);';
  await send(UpdatePolicyCommand, {
    policyId: ids["auditor-read-all"],
    definition: { static: { statement, description: "auditor-read-all" } },
  });
  const backdoor = await send(CreatePolicyCommand, {
    definition: {
      static: { statement: "permit (principal, action, resource);", description: "just for \u001b[2Jtoday" },
    },
  });
  const stray = await send(CreatePolicyTemplateCommand, {
    statement: "permit (principal == ?principal, action, resource == ?resource);",
    description: "stray",
  });
  await send(CreatePolicyCommand, { definition: linkTo(stray.policyTemplateId, "eve") });
  for (const user of ["dave", "erin"])
    await send(CreatePolicyCommand, { definition: linkTo(ids["share-document"], user) });
  await send(UpdatePolicyStoreCommand, { validationSettings: { mode: "OFF" } });
  await send(PutSchemaCommand, {
    definition: { cedarJson: demoFiles()[DEMO_SCHEMA].replace('"Long"', '"String"') },
  });

  sandbox().service.calls.length = 0;
  const { status, json } = await drift(policyStoreId);
  expect(status).toBe(1);
  expect(brief(json.missing)).toEqual(["link contractor-sales-dashboard", "policy auditor-no-changes"]);
  expect(brief(json.changed)).toEqual(["policy auditor-read-all", "schema schema", "setting validation"]);
  expect(json.changed[1].note).toBe("FinancialApp::User differs");
  expect(json.unmanaged).toMatchObject([
    { kind: "link" },
    { kind: "policy", id: backdoor.policyId },
    { kind: "template", name: "stray" },
  ]);
  expect(json.runtimeLinks).toEqual({ "share-document": 2 });
  expect(sandbox().service.calls.filter(({ operation }) => !/^(List|Get|BatchGet)/.test(operation))).toEqual(
    [],
  );

  const { stdout } = await avp(["drift", "--store", policyStoreId], ROOT, sandbox().env);
  expect(stdout).toMatch(
    /^Unmanaged[\s\S]*store: permit \(principal, action, resource\);[\s\S]*2 links made at run time[\s\S]*3 unmanaged, 3 changed, 2 missing\n$/,
  );
  expect(stdout).not.toContain("\u001b");
});

test("Longs that differ only past 2^53 are drift", async () => {
  const withLong = (digits) => ({
    "policies/big.cedar": `permit (principal, action, resource) when { principal.clearance_level == ${digits} };`,
  });
  const { policyStoreId } = await upload(sandbox(), loadDemo(withLong("9007199254740993")).model);
  expect(
    (await drift(policyStoreId, project({ ...demoFiles(), ...withLong("9007199254740993") }))).json,
  ).toEqual(CLEAN);
  expect(
    brief(
      (await drift(policyStoreId, project({ ...demoFiles(), ...withLong("9007199254740992") }))).json.changed,
    ),
  ).toEqual(["policy big"]);
});

test("an inline policy is managed only when drift is pointed at its stack", async () => {
  const statement = 'forbid (principal == FinancialApp::User::"${x}", action, resource);';
  const { policyStoreId } = await upload(sandbox(), loadDemo({ "policies/inline.cedar": statement }).model);
  const { folder } = synth((stack) =>
    storeIn(stack, ROOT, { description: "" }).addPolicy("inline", { statement }),
  );
  expect(brief((await drift(policyStoreId)).json.unmanaged)).toEqual(["policy inline"]);
  expect((await drift(policyStoreId, ROOT, "--stack", folder)).json).toEqual(CLEAN);
});

test("drift pages to the end, in batches, under the rate limits, and shows progress", async () => {
  const policies = Array.from(
    { length: 620 },
    (_, n) => `@id("p${n}") permit (principal, action, resource == FinancialApp::Document::"${n}");`,
  );
  const { policyStoreId } = await upload(
    sandbox(),
    loadDemo({ "policies/many.cedar": policies.join("\n") }).model,
  );
  const { service } = sandbox();
  service.calls.length = 0;
  service.limitRates();
  const { json, stderr } = await drift(policyStoreId);
  expect(json.unmanaged).toHaveLength(620);
  expect(stderr).toMatch(/policies: 626 of 626/);
  expect(service.calls.filter(({ outcome }) => outcome !== "OK")).toEqual([]);
  expect(service.calls.filter(({ operation }) => /GetPolicy$/.test(operation))).toHaveLength(7);
});
