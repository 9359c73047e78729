import { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { App, TerraformStack } from "cdktf";
import { IdentitySource, PolicyStore } from "../../constructs";
import { storeIn, synth } from "../support/stack";
import { authorizerIn, MODEL, OIDC, only } from "./authorizer/fixtures";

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
