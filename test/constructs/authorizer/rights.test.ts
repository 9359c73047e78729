import { join } from "node:path";
import { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { Authorizer, PolicyStore } from "../../../constructs";
import { buildHandler } from "../../../lambda/authorizer/handler";
import { storeIn, synth } from "../../support/stack";
import { DOC_ROUTES, MODEL, OIDC, only, PRINCIPAL, restApi, zipOf } from "./fixtures";

const PROPS = {
  tokens: OIDC,
  principal: PRINCIPAL,
  routes: DOC_ROUTES,
  handlerFile: join(MODEL, "handler.js"),
};
const policies = ({ config }) =>
  Object.values(config.resource.aws_iam_role_policy).map(({ policy }) => policy);

test("a key that the table gets after the authorizer is made may be used to decrypt", () => {
  const key = "arn:aws:kms:us-east-1:123456789012:key/1";
  const synthesized = synth((stack) => {
    const entityTable = new DynamodbTable(stack, "table", {
      name: "entities",
      hashKey: "uid",
      attribute: [{ name: "uid", type: "S" }],
    });
    new Authorizer(stack, "a", { ...PROPS, store: storeIn(stack, MODEL), entityTable });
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
    store.grantManageLinks(new Authorizer(stack, "a", { ...PROPS, store }).role);
  });
  const grants = policies(synthesized).map((policy) =>
    /GetPolicyStoreAlias","Resource":"arn:.+:policy-store-alias\/main"/.test(policy),
  );
  expect(grants).toEqual([isGranted, isGranted]);
});

test("corsOrigin covers the answer to a handler that throws", () => {
  const { config } = synth((stack) => {
    const { api, routes } = restApi(stack, "api", Object.keys(DOC_ROUTES));
    new Authorizer(stack, "a", { ...PROPS, store: storeIn(stack, MODEL) })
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
    const [old, next] = [{}, props].map((more) =>
      synth((stack) => new Authorizer(stack, "a", { ...PROPS, store: storeIn(stack, MODEL), ...more })),
    );
    for (const [zip, environment] of [
      [old, next],
      [next, old],
    ]) {
      const lines = [];
      const { variables } = only(environment.config, "aws_lambda_function").environment;
      const handler = buildHandler(JSON.parse(zipOf(zip).files["authorizer.json"]), variables, {}, (line) =>
        lines.push(JSON.parse(line)),
      );
      const event = {
        methodArn: "arn:aws:execute-api:us-east-1:123456789012:api/v1/GET/docs/memo",
        httpMethod: "GET",
        resource: "/docs/{id}",
        headers: {},
      };
      await expect(
        handler(event, { functionName: "f", getRemainingTimeInMillis: () => 9000 }),
      ).rejects.toThrow();
      expect(lines).toMatchObject([{ reason }]);
    }
  },
);
