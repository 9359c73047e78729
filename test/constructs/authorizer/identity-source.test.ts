import { VerifiedPermissions } from "@aws-sdk/client-verifiedpermissions";
import { CognitoUserGroup } from "@cdktf/provider-aws/lib/cognito-user-group";
import { CognitoUserPool } from "@cdktf/provider-aws/lib/cognito-user-pool";
import { CognitoUserPoolClient } from "@cdktf/provider-aws/lib/cognito-user-pool-client";
import { IdentitySource } from "../../../constructs";
import { invalidAt, refusal } from "../../sandbox/fixtures";
import { project } from "../../support/files";
import { useSandbox } from "../../support/live";
import { storeIn, synth } from "../../support/stack";
import { describeWithTerraform, Terraform } from "../../support/terraform";
import { altered, OIDC } from "./fixtures";

const FOLDER = project({
  "schema/app.cedarschema": `namespace App {
    entity Team; entity User in [Team] { email?: String }; entity Doc;
    action Read, Edit appliesTo { principal: User, resource: Doc, context: { token?: { scope: Set<String> } } };
  }`,
  "policies/app.cedar": `
    permit (principal, action, resource) when { principal has email && principal.email == "boss@example.com" };
    permit (principal, action, resource) when { context has token && context.token.scope.contains("all") };`,
});
const CORP = { ...OIDC, entityIdPrefix: "corp" };
const readers = (team) => ({
  statement: `permit (principal in App::Team::"${team}", action == App::Action::"Read", resource);`,
});

function sourceIn(stack, tokens, team = "corp|readers") {
  const store = storeIn(stack, FOLDER);
  store.addPolicy("readers", readers(team));
  new IdentitySource(stack, "identity", { store, tokens, principalType: "User", groups: { type: "Team" } });
  return store;
}

test("a group without the prefix that the token calls add draws a warning", () => {
  const warnings = (tokens, team) => synth((stack) => sourceIn(stack, tokens, team)).warnings;
  const pool = {
    userPoolArn: "arn:aws:cognito-idp:eu-west-1:123456789012:userpool/eu-west-1_a",
    clientIds: ["c"],
  };
  expect(warnings(CORP, "corp|readers")).toEqual([]);
  expect(warnings(CORP, "readers")).toEqual([expect.stringMatching(/never matches[\s\S]*"corp\|readers"/)]);
  expect(warnings(pool, "corp|readers")).toEqual([expect.stringContaining('"eu-west-1_a|corp|readers"')]);
  expect(warnings(pool, "eu-west-1_a|readers")).toEqual([]);
});

test("a missing prefix or a second source fails synth", () => {
  expect(() => synth((stack) => sourceIn(stack, OIDC))).toThrow(/entityIdPrefix: expected 1 to 100/);
  const twice = (stack) =>
    new IdentitySource(stack, "second", {
      store: sourceIn(stack, CORP),
      tokens: CORP,
      principalType: "User",
    });
  expect(() => synth(twice)).toThrow(/a store can have only one/);
});

describeWithTerraform("a deployed identity source", () => {
  const sandbox = useSandbox();
  const outdir = project();
  let [terraform, avp, policyStoreId] = [];

  const deploy = async (tokensOf) => {
    const { folder } = synth((stack) => {
      const pool = new CognitoUserPool(stack, "pool", { name: "pool" });
      const client = new CognitoUserPoolClient(stack, "client", { name: "app", userPoolId: pool.id });
      new CognitoUserGroup(stack, "group", { name: "readers", userPoolId: pool.id });
      const store = sourceIn(stack, tokensOf({ userPoolArn: pool.arn, clientIds: [client.id] }));
      store.addPolicy("pool-readers", readers(`${pool.id}|readers`));
    }, outdir);
    terraform ??= new Terraform(sandbox(), folder);
    const log = await terraform.apply();
    [{ id: policyStoreId }] = sandbox().service.stores;
    avp ??= new VerifiedPermissions({ endpoint: sandbox().endpoint });
    return log;
  };
  afterAll(() => avp.destroy());

  const question = (actionId) => ({
    action: { actionType: "App::Action", actionId },
    resource: { entityType: "App::Doc", entityId: "memo" },
  });
  const ask = (actionId, input) =>
    avp.isAuthorizedWithToken({ policyStoreId, ...question(actionId), ...input });

  test("for Cognito, names principal and groups after the pool, and reads both kinds of token", async () => {
    await deploy((pool) => pool);
    const [{ id: aud, user_pool_id: pool }] = sandbox().applied("aws_cognito_user_pool_client");
    const token = (claims) => sandbox().issuer.token({ aud, sub: "ann", ...claims });
    const identityToken = token({ "cognito:groups": ["readers"] });
    const requests = ["Read", "Edit"].map(question);
    expect(await avp.batchIsAuthorizedWithToken({ policyStoreId, identityToken, requests })).toMatchObject({
      principal: { entityType: "App::User", entityId: `${pool}|ann` },
      results: [{ decision: "ALLOW" }, { decision: "DENY" }],
    });
    expect((await ask("Edit", { identityToken: token({ email: "boss@example.com" }) })).decision).toBe(
      "ALLOW",
    );
    const accessToken = token({ aud: undefined, client_id: aud, scope: "some all" });
    expect((await ask("Edit", { accessToken })).decision).toBe("ALLOW");

    for (const bad of [accessToken, token({ exp: 1 }), altered(identityToken, { claims: { sub: "bob" } })]) {
      await expect(ask("Read", { identityToken: bad })).rejects.toMatchObject(invalidAt("/identityToken"));
    }
    const entities = { entityList: [{ identifier: { entityType: "App::User", entityId: "x" } }] };
    await expect(ask("Read", { identityToken, entities })).rejects.toMatchObject(
      invalidAt("/entities", "PrincipalEntityType App::User cannot be defined"),
    );
    const configuration = {
      cognitoUserPoolConfiguration: { userPoolArn: sandbox().applied("aws_cognito_user_pool")[0].arn },
    };
    await expect(avp.createIdentitySource({ policyStoreId, configuration })).rejects.toMatchObject(
      refusal("ServiceQuotaExceededException", 402),
    );
  });

  test("is replaced by any change, since the provider cannot update it", async () => {
    expect(await deploy(() => CORP)).toMatch(
      /identity_source\.\S+ will be replaced due to changes in replace_triggered_by/,
    );
    const token = (aud) => sandbox().issuer.token({ iss: OIDC.issuer, aud, sub: "ann", groups: "readers x" });
    expect(await ask("Read", { identityToken: token("app") })).toMatchObject({
      decision: "ALLOW",
      principal: { entityId: "corp|ann" },
    });
    await expect(ask("Read", { identityToken: token("other") })).rejects.toMatchObject(
      invalidAt("/identityToken"),
    );
    await expect(ask("Read", { accessToken: token("app") })).rejects.toMatchObject(invalidAt("/accessToken"));
    expect(await terraform.plan()).toEqual([]);
  });
});
