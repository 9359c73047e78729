import { join } from "node:path";
import { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { App, TerraformStack, TerraformVariable, Testing } from "cdktf";
import { IdentitySource, Policy, PolicyStore, PolicyTemplate, TemplateLink } from "../../constructs";
import { demoFiles, project, ROOT } from "../support/files";
import { addresses, newStack, storeIn, synth } from "../support/stack";
import { authorizerIn, MODEL, OIDC, only } from "./authorizer/fixtures";

const ANY = "permit (principal, action, resource);";
const SHARE = "permit (principal == ?principal, action, resource == ?resource);";
const BAD = "permit (principal, action, resource) when { principal.ownr };";
const entities = {
  principal: 'FinancialApp::User::"carol"',
  resource: 'FinancialApp::Document::"Q4-Report-2024"',
};

// Users' state holds these. If one changes, their next apply replaces what it names.
test("the demo's addresses are those that were released", () => {
  expect(addresses(synth((stack) => storeIn(stack, ROOT)).config)).toEqual([
    'aws_verifiedpermissions_policy.authz_forbid_policies_7F799BB4["auditor-no-changes@8e4a27213f72"]',
    'aws_verifiedpermissions_policy.authz_forbid_policies_7F799BB4["no-delete-confidential@21ce229e8a24"]',
    'aws_verifiedpermissions_policy.authz_permit_links_0142A883["contractor-sales-dashboard@cdb8410d46cb"]',
    'aws_verifiedpermissions_policy.authz_permit_policies_05911377["admin-full-access@bd95e9c4bc17"]',
    'aws_verifiedpermissions_policy.authz_permit_policies_05911377["analyst-read-own-department@37eed0b457ec"]',
    'aws_verifiedpermissions_policy.authz_permit_policies_05911377["anyone-list@2e15e1940103"]',
    'aws_verifiedpermissions_policy.authz_permit_policies_05911377["auditor-read-all@889b1efa0947"]',
    "aws_verifiedpermissions_policy_store.authz_store_41868407",
    'aws_verifiedpermissions_policy_template.authz_permit_templates_E339C49D["share-document"]',
    "aws_verifiedpermissions_schema.authz_schema_8C2C76E5",
    "terraform_data.authz_ready_3B551047",
    'terraform_data.authz_template_scopes_BB5F3C20["share-document"]',
  ]);
});

test("what is deployed depends on names and text, not on order, line ends, place or the way in", () => {
  const [a, b] = [`@id("a")\n${ANY}`, '@id("b")\nforbid (principal, action, resource);'];
  const schema = join(ROOT, "schema");
  const deployed = (build) => {
    const { locals, resource } = synth(build).config;
    return { locals, resource };
  };
  const fromFiles = (files) => deployed((stack) => storeIn(stack, project(files), { schema }));
  const expected = fromFiles({ "policies/one.cedar": `${a}\n${b}` });
  expect(fromFiles({ "policies/x/two.cedar": `// note\n${b}\n\n${a}\n`.replaceAll("\n", "\r\n") })).toEqual(
    expected,
  );
  expect(
    deployed((stack) => {
      const store = new PolicyStore(stack, "authz", { schema });
      new Policy(stack, "elsewhere", { store, name: "b", statement: b });
      store.addPolicy("a", { file: join(project({ "a.cedar": a }), "a.cedar") });
    }),
  ).toEqual(expected);
});

test("a store is STRICT unless turned off by name, and declares no provider of its own", () => {
  const modeOf = (props) => {
    const { config } = synth((stack) => storeIn(stack, ROOT, props));
    expect(config.provider.aws).toHaveLength(1);
    return Object.values(config.resource.aws_verifiedpermissions_policy_store)[0].validation_settings;
  };
  expect(modeOf({})).toEqual([{ mode: "STRICT" }]);
  expect(modeOf({ validation: "OFF" })).toEqual([{ mode: "OFF" }]);
  expect(() => modeOf({ validation: false })).toThrow(/use "STRICT" or "OFF"/);
});

test("synth reports every finding at once: of files, of inline text, and of each store", () => {
  const folder = project({ ...demoFiles(), "policies/broken.cedar": "permit (" });
  const build = (stack) => {
    const store = storeIn(stack, folder);
    store.addPolicy("typo", { statement: BAD });
    store.addPolicy("typo", { statement: ANY });
    store.addPolicy("slotted", { statement: SHARE });
    store.addPolicy("two", { statement: ANY + ANY });
    store.addPolicy("neither", {});
    store.addTemplate("static", { statement: ANY });
    store.addTemplate("share", { statement: SHARE }).link("half", { principal: entities.principal });
    new PolicyStore(stack, "second", {
      schema: "no-such-schema",
      tags: { "": "x" },
      quotas: { template: 1 },
    });
  };
  const expected = [
    /broken.cedar:1:\d+: error/,
    /test\/authz\/typo:1:45: error: typo: .*ownr/,
    /duplicate name "typo"/,
    /slotted: a policy cannot have a slot/,
    /exactly one policy/,
    /neither: expected either statement or file/,
    /static: a template needs a slot/,
    /half: the template "share" has the slot \?resource/,
    /no-such-schema:1:1: error: no such file/,
    /a tag key of 1 to 128/,
    /no quota called "template"/,
  ];
  for (const pattern of expected) expect(() => synth(build)).toThrow(pattern);
});

test("a misspelt prop is an error, since it would deploy an empty or unprotected store", () => {
  const withProps = (props) => () => synth((stack) => storeIn(stack, ROOT, props(stack)));
  expect(withProps(() => ({ policy: "policies" }))).toThrow(/no prop "policy"/);
  expect(withProps(() => ({ deleteProtection: true }))).toThrow(/did you mean "deletionProtection"/);
  expect(
    withProps((stack) => ({ deletionProtection: new TerraformVariable(stack, "v", {}).booleanValue })),
  ).toThrow(/must be true or false/);
  expect(() => synth((stack) => PolicyStore.fromId(stack, "s", "ps", { tags: {} }))).toThrow(
    /no prop "tags"/,
  );
});

test("a synth that skips validations still fails", () => {
  const stack = newStack(Testing.app());
  storeIn(stack, ROOT).addPolicy("typo", { statement: BAD });
  expect(() => Testing.synth(stack)).toThrow(/ownr/);
});

test("a warning reaches cdktf's output", () => {
  const { warnings } = synth((stack) => storeIn(stack, project({ ...demoFiles(), "policies/old.txt": ANY })));
  expect(warnings).toEqual([expect.stringMatching(/old.txt:1:1: warning: this looks like a policy/)]);
});

test("a description starts with the name, and fits the service's 150 characters", () => {
  const { config } = synth((stack) => {
    const store = storeIn(stack, ROOT, { policies: undefined });
    store.addPolicy("bare", { statement: ANY });
    new Policy(stack, "long", { store, statement: ANY, description: "word\n".repeat(100) });
    const template = new PolicyTemplate(stack, "share", {
      store,
      statement: `@description("it's shared") ${SHARE}`,
    });
    new TemplateLink(stack, "q4", { template, ...entities });
  });
  const descriptions = Object.values(config.locals)
    .flatMap(Object.values)
    .flatMap(({ description }) => description ?? []);
  expect(descriptions.sort()).toEqual(["bare", `long | ${"word ".repeat(28)}wo…`, "share | it's shared"]);
});

test("asking for a name that the store lacks suggests the nearest", () => {
  const store = storeIn(newStack(new App({ outdir: project() })), ROOT);
  expect(() => store.policy("admin-ful-access")).toThrow(/did you mean "admin-full-access"/);
  expect(() => store.template("admin-full-access")).toThrow(/no template named/);
});

const names = (amount, stem = "app") => Array.from({ length: amount }, (_, index) => `${stem}-${index}`);

test.each([
  [{ issuer: "https://login.example.com/?x=1" }, /tokens.issuer: .* with no query/],
  [{ audiences: names(256) }, /tokens.audiences: the service takes at most 255, not 256/],
  [{ audiences: ["a".repeat(256)] }, /at most 255 characters in each/],
])("an identity source that the service refuses fails synth (%#)", (change, message) => {
  const tokens = { ...OIDC, entityIdPrefix: "corp", ...change };
  expect(() =>
    synth(
      (stack) =>
        new IdentitySource(stack, "login", { store: storeIn(stack, MODEL), tokens, principalType: "User" }),
    ),
  ).toThrow(message);
});

test("an environment over 4 KB fails synth", () => {
  const big = (stack) =>
    authorizerIn(stack).lambdaFunction.putEnvironment({ variables: { A: "x".repeat(4090) } });
  expect(() => synth(big)).toThrow(/environment would be about 4,098 bytes, and Lambda takes 4096/);
});

test("the function may use a table's customer key, and only through DynamoDB", () => {
  const kmsKeyArn = "arn:aws:kms:us-east-1:111122223333:key/k";
  const declared = (stack) =>
    new DynamodbTable(stack, "table", {
      name: "t",
      hashKey: "uid",
      serverSideEncryption: { enabled: true, kmsKeyArn },
    });
  for (const tableIn of [declared, () => ({ name: "t", arn: "arn:t", kmsKeyArn })]) {
    const { config } = synth((stack) => authorizerIn(stack, { entityTable: tableIn(stack) }));
    expect(JSON.parse(only(config, "aws_iam_role_policy").policy).Statement).toContainEqual({
      Effect: "Allow",
      Action: "kms:Decrypt",
      Resource: kmsKeyArn,
      Condition: { StringLike: { "kms:ViaService": expect.stringMatching(/^dynamodb\./) } },
    });
  }
});

test.each([
  ["@flag permit (principal, action, resource);", /an annotation without a value[\s\S]*write @flag\(""\)/],
  [
    'permit (principal, action, resource) when { "a\nb" == "c" || principal.level > 1 };',
    /a line break in a string/,
  ],
])("%j, which the provider cannot parse, draws a warning and keeps its text", (statement, message) => {
  const { warnings, config } = synth((stack) => storeIn(stack, MODEL).addPolicy("odd", { statement }));
  expect(warnings).toEqual([expect.stringMatching(message)]);
  expect(JSON.stringify(config.locals)).toContain(JSON.stringify(statement));
});

test("a store with no props is a finding", () => {
  expect(() => synth((stack) => new PolicyStore(stack, "authz"))).toThrow(/a store needs a schema/);
});

test("a stack of cdktn is told how to alias cdktf", () => {
  class ForkStack extends TerraformStack {
    static [Symbol.for("jsii.rtti")] = { fqn: "cdktn.TerraformStack" };
  }
  expect(() => storeIn(new ForkStack(new App(), "mine"), MODEL)).toThrow(/"cdktf": "npm:cdktn@/);
});
