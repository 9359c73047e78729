import { join } from "node:path";
import { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import { AuthorizationClient } from "../../../client";
import { PolicyStore } from "../../../constructs";
import { buildHandler } from "../../../lambda/authorizer/handler";
import { SANDBOX_ACCOUNT, SANDBOX_REGION } from "../../../sandbox";
import { upload, useSandbox } from "../../support/live";
import { load } from "../../support/model";
import { synth } from "../../support/stack";
import { allowedAmong, rightFor, storeArn } from "../iam";
import {
  authorizerIn,
  DOC_ROUTES,
  handlerConfigOf,
  LAMBDA_TRUST,
  MODEL,
  OIDC,
  only,
  PRINCIPAL,
  restApi,
  zipOf,
} from "./fixtures";

const policies = ({ config }) =>
  Object.values(config.resource.aws_iam_role_policy).map(({ policy }) => policy);

const EVENT = {
  methodArn: "arn:aws:execute-api:us-east-1:123456789012:api/v1/GET/docs/memo",
  httpMethod: "GET",
  resource: "/docs/{id}",
  pathParameters: { id: "memo" },
  headers: {},
};

describe("the rights on a store that has a policy and a template", () => {
  const sandbox = useSandbox({});
  const { folder, model } = load({
    "schema/s.cedarschema":
      "namespace App { entity User, Doc; action Read appliesTo { principal: User, resource: Doc }; }",
    "policies/ann.cedar": 'permit (principal == App::User::"ann", action, resource);',
    "policies/share.cedar": "permit (principal == ?principal, action, resource == ?resource);",
  });
  const READS = [
    "GetPolicy",
    "GetPolicyTemplate",
    "GetSchema",
    "IsAuthorized",
    "ListPolicies",
    "ListPolicyTemplates",
  ];
  let policyStoreId: string;

  beforeAll(async () => {
    ({ policyStoreId } = await upload(sandbox(), model));
  });
  beforeEach(() => {
    sandbox().service.calls.length = 0;
  });

  /** Returns the synthesized stack, and its role policies with their ARNs filled in as an apply would. */
  function synthOnStore(declare) {
    const synthesized = synth((stack) =>
      declare(stack, PolicyStore.fromId(stack, "authz", policyStoreId, { schema: join(folder, "schema") })),
    );
    const fill = (text) =>
      text
        .replace(/\$\{data[^}]+\}/g, storeArn(policyStoreId))
        .replace(/\$\{[^}]+\}/g, "arn:aws:logs:::group");
    return { synthesized, granted: policies(synthesized).map(fill) };
  }

  /** Expects that the store was called for exactly these actions, and that the policies allow each call. */
  async function expectCalls(actions, granted) {
    const made = [...new Map(sandbox().service.calls.map(rightFor))].sort();
    expect(made.map(([action]) => action.split(":")[1])).toEqual(actions);
    expect(await allowedAmong(made, granted)).toEqual(made);
  }

  test.each([
    [true, "local", READS],
    [false, "store", ["IsAuthorized"]],
  ])(
    "with localDecisions %s, the zip ends up deciding by the %s way, and its role has just the rights that it used",
    async (localDecisions, way, actions) => {
      const routes = { "GET /docs/{id}": DOC_ROUTES["GET /docs/{id}"] };
      const { synthesized, granted } = synthOnStore((stack, store) =>
        authorizerIn(stack, {
          store,
          routes,
          localDecisions,
          principal: { type: "User" },
          handlerFile: undefined,
        }),
      );
      const { bytes, files } = zipOf(synthesized);
      expect(Object.keys(files).some((name) => name.endsWith(".wasm"))).toBe(localDecisions);

      const { functions, issuer } = sandbox();
      const { handler, environment } = only(synthesized.config, "aws_lambda_function");
      const place = { account: SANDBOX_ACCOUNT, region: SANDBOX_REGION };
      functions.deploy(way, { ...place, ...environment, name: way, handler, timeoutSeconds: 20 }, bytes);
      const lines = [];
      const stop = functions.onLog((line) => lines.push(JSON.parse(line)));
      const headers = { authorization: issuer.token({ iss: OIDC.issuer, aud: "app", sub: "ann" }) };
      // A process reads the policies only once it is busy enough for that to pay.
      while (lines.length < (localDecisions ? 3000 : 100) && lines.at(-1)?.decidedBy !== "local")
        await functions.invoke(way, { ...EVENT, headers });
      stop();
      expect(lines.at(-1)).toMatchObject({ decision: "ALLOW", decidedBy: way });

      await expectCalls(actions, granted);
      const [{ Action, Resource }] = JSON.parse(granted[0]).Statement;
      expect([[Action].flat().sort(), Resource]).toEqual([
        actions.map((each) => `verifiedpermissions:${each}`),
        storeArn(policyStoreId),
      ]);
    },
  );

  test("grantRead and grantAuthorize cover a client's filter and its local decisions", async () => {
    const { granted } = synthOnStore((stack, store) => {
      const role = new IamRole(stack, "role", { assumeRolePolicy: LAMBDA_TRUST });
      return [store.grantRead(role), store.grantAuthorize(role)];
    });
    const sdk = sandbox().client();
    const authz = new AuthorizationClient({
      policyStoreId,
      schema: model.schema.json,
      sdk,
      localDecisions: true,
    });
    const question = { principal: { type: "User", id: "bob" }, action: "Read" };
    expect((await authz.filter({ ...question, resourceType: "Doc" })).kind).toBe("none");
    expect(await authz.isAllowed({ ...question, resource: { type: "Doc", id: "memo" } })).toBe(false);
    await expectCalls(READS, granted);
  });
});

test("a key that the table gets after the authorizer is made may be used to decrypt", () => {
  const key = "arn:aws:kms:us-east-1:123456789012:key/1";
  const synthesized = synth((stack) => {
    const entityTable = new DynamodbTable(stack, "table", {
      name: "entities",
      hashKey: "uid",
      attribute: [{ name: "uid", type: "S" }],
    });
    authorizerIn(stack, { entityTable });
    entityTable.putServerSideEncryption({ enabled: true, kmsKeyArn: key });
  });
  expect(JSON.parse(policies(synthesized)[0]).Statement).toContainEqual(
    expect.objectContaining({ Action: "kms:Decrypt", Resource: key }),
  );
});

test.each([
  ["policy-store-alias/main", true],
  ["PSEXAMPLEabcdefg111111", false],
])("with the store %s, the right to read an alias is granted: %s", (id, isGranted) => {
  const synthesized = synth((stack) => {
    const store = PolicyStore.fromId(stack, "authz", id, { schema: join(MODEL, "schema") });
    store.grantManageLinks(authorizerIn(stack, { store }).role);
  });
  const grants = policies(synthesized).map((policy) =>
    /GetPolicyStoreAlias","Resource":"arn:.+:policy-store-alias\/main"/.test(policy),
  );
  expect(grants).toEqual([isGranted, isGranted]);
});

test("corsOrigin covers the answer to a handler that throws", () => {
  const { config } = synth((stack) => {
    const { api, routes } = restApi(stack, "api", Object.keys(DOC_ROUTES));
    authorizerIn(stack)
      .attachRestApi(api, { corsOrigin: "*" })
      .protect(...routes);
  });
  expect(Object.values(config.resource.aws_api_gateway_gateway_response)).toContainEqual(
    expect.objectContaining({
      response_type: "AUTHORIZER_CONFIGURATION_ERROR",
      response_parameters: { "gatewayresponse.header.Access-Control-Allow-Origin": "'*'" },
    }),
  );
});

test.each([
  [
    "a new source of tokens before the first",
    { tokens: [{ issuer: "https://partner.example.com", audiences: ["app"], entityIdPrefix: "q" }, OIDC] },
    "mixed-versions",
  ],
  [
    "another groups claim",
    { principal: { ...PRINCIPAL, groups: { type: "Team", claim: "roles" } } },
    "mixed-versions",
  ],
  [
    "a new audience and fewer routes",
    {
      tokens: { ...OIDC, audiences: ["app", "cli"] },
      routes: { "GET /docs/{id}": DOC_ROUTES["GET /docs/{id}"] },
    },
    "no-token",
  ],
])(
  "between the two writes of a deploy with %s, the handler refuses to decide only if it could misread a token",
  async (_, props, reason) => {
    const [old, next] = [{}, props].map((more) => synth((stack) => authorizerIn(stack, more)));
    for (const [zip, environment] of [
      [old, next],
      [next, old],
    ]) {
      const lines = [];
      const { variables } = only(environment.config, "aws_lambda_function").environment;
      const handler = buildHandler(handlerConfigOf(zip), variables, {}, (line) =>
        lines.push(JSON.parse(line)),
      );
      await expect(
        handler(EVENT, { functionName: "f", getRemainingTimeInMillis: () => 9000 }),
      ).rejects.toThrow();
      expect(lines).toMatchObject([{ reason }]);
    }
  },
);
